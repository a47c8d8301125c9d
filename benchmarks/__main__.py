"""Print the benchmarks as Markdown tables: `python -m benchmarks [TOPIC...]`."""

import importlib
import pkgutil
import sys

import benchmarks


def main(wanted: list[str]) -> None:
    """Run the named topics, or all. A topic is a module here that has a `run`."""
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    modules = {n: importlib.import_module(f"benchmarks.{n}") for n in names if n != "__main__"}
    topics = {name: module for name, module in modules.items() if hasattr(module, "run")}
    if strays := set(wanted) - topics.keys():
        raise SystemExit(f"unknown topic {strays.pop()!r}; choose from: {', '.join(topics)}")
    for name in wanted or topics:
        print(f"\n### {name.capitalize()}\n")
        print("| Work | Beside | Result | Target | Measured |\n| --- | --- | --- | --- | --- |")
        for row in topics[name].run():
            target = row.target + (" **missed**" if row.met is False else "")
            print(
                f"| {row.work} | {row.beside} | {row.result} | {target} | {row.detail} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
