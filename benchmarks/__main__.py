"""Print the benchmarks as Markdown tables: `python -m benchmarks [TOPIC...]`."""

import importlib
import pkgutil
import sys

import benchmarks


def main(wanted: list[str]) -> None:
    """Run the named topics, or all. A topic is a module here that has a `run`."""
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    topics = [name for name in names if name not in ("__main__", "harness")]
    if strays := set(wanted) - set(topics):
        raise SystemExit(f"unknown topic {strays.pop()!r}; choose from: {', '.join(topics)}")
    for name in wanted or topics:
        topic = importlib.import_module(f"benchmarks.{name}")
        if not hasattr(topic, "run"):
            continue
        print(f"\n### {name.capitalize()}\n")
        print("| Work | Beside | Result | Target | Measured |\n| --- | --- | --- | --- | --- |")
        for row in topic.run():
            target = row.target + ("" if row.met is None or row.met else " **missed**")
            print(
                f"| {row.work} | {row.beside} | {row.result} | {target} | {row.detail} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
