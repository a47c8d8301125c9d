"""What is public stays as it is: the record only gains lines, and every line in it must hold.

After adding to the surface, add to the record with `python -m tests.test_public_surface`.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import typer

import distmorph as dm
from distmorph.cli.app import app
from distmorph.core.arrays import UNSET

RECORD = Path(__file__).with_name("public_surface.txt")
API_PAGE = Path(__file__).parents[1] / "docs" / "api.md"


def signature(function):
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    text = str(whole.replace(parameters=bare, return_annotation=whole.empty))
    # The record shows an optional `channel_axis` as None.
    return text.replace(repr(UNSET), "None")


def documented_members():
    for path, options in re.findall(r"::: ([\w.]+)\n((?: +.*\n)*)", API_PAGE.read_text("utf-8")):
        for listed in re.findall(r" members: \[(.*)\]", options):
            yield from ((pkgutil.resolve_name(path), member) for member in listed.split(", "))


def surface():
    for name in dm.__all__:
        value = getattr(dm, name)
        is_made_by_users = value not in (dm.DistmorphError, dm.Model, dm.Workflow)
        yield name + signature(value) if is_made_by_users else name
    for owner, member in documented_members():
        value = getattr(owner, member)
        yield f"{owner.__name__}.{member}{signature(value) if callable(value) else ''}"
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            flags = " ".join([*parameter.opts, *parameter.secondary_opts])
            yield f"distmorph {name} {flags} = {parameter.default}"


def unrecorded():
    recorded = RECORD.read_text("utf-8").splitlines()
    return [line for line in surface() if line not in recorded]


def still_holds(recorded, current):
    """Tell whether a line is as it was, but for keyword arguments that have been added."""
    was, now = (line.rstrip(")").split(", ") for line in (recorded, current))
    positional = was.index("*") if "*" in was else len(was)
    return was[:positional] == now[:positional] and set(was) <= set(now)


def test_the_surface_is_all_recorded():
    assert not unrecorded()


def test_all_that_was_recorded_still_holds():
    current = list(surface())
    for line in RECORD.read_text("utf-8").splitlines():
        assert any(still_holds(line, each) for each in current), line


def test_orders_and_spaces_offer_only_their_settings_and_documented_members():
    documented = {member for _, member in documented_members()} | {"is_total", "keeps_spectra"}
    offered = {name for name in dir(dm.AlphaTrimmed()) + dir(dm.PCA()) if name[0] != "_"}
    assert offered - documented == {"alpha", "space", "components"}
    of_models = {"accuracy", "classes", "estimator", "predict"}
    assert documented - offered == {"plan", "run", "failed", "to_json", *of_models}


if __name__ == "__main__":
    added = "".join(f"{line}\n" for line in unrecorded())
    RECORD.write_text(RECORD.read_text("utf-8") + added, "utf-8")
