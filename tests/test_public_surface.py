"""What is public stays as it is: the record may gain arguments and flags, and must never lose one.

After adding to the surface, rewrite the record with `python -m tests.test_public_surface`.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import typer

import distmorph as dm
from distmorph.cli.app import app

RECORD = Path(__file__).with_name("public_surface.txt")
API_PAGE = Path(__file__).parents[1] / "docs" / "api.md"


def signature(function):
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    return str(whole.replace(parameters=bare, return_annotation=whole.empty))


def documented_members():
    for path, options in re.findall(r"::: ([\w.]+)\n((?: +.*\n)*)", API_PAGE.read_text("utf-8")):
        for listed in re.findall(r" members: \[(.*)\]", options):
            yield from ((pkgutil.resolve_name(path), member) for member in listed.split(", "))


def surface():
    for name in dm.__all__:
        value = getattr(dm, name)
        is_made_by_users = value not in (dm.DistmorphError, dm.Workflow)
        yield name + signature(value) if is_made_by_users else name
    for owner, member in documented_members():
        value = getattr(owner, member)
        yield f"{owner.__name__}.{member}{signature(value) if callable(value) else ''}"
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            flags = " ".join([*parameter.opts, *parameter.secondary_opts])
            yield f"distmorph {name} {flags} = {parameter.default}"


def test_the_surface_is_as_recorded():
    assert list(surface()) == RECORD.read_text("utf-8").splitlines()


def test_orders_and_spaces_offer_only_their_settings_and_documented_members():
    documented = {member for _, member in documented_members()} | {"is_total", "keeps_spectra"}
    offered = {name for name in dir(dm.AlphaTrimmed()) + dir(dm.PCA()) if name[0] != "_"}
    assert offered - documented == {"alpha", "space", "components"}
    assert documented - offered == {"plan", "run", "failed", "to_json"}


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in surface()), "utf-8")
