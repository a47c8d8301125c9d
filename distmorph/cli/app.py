"""The `distmorph` command."""

import copy
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from distmorph import __version__
from distmorph.cli import process
from distmorph.cli.command import Command, Program
from distmorph.cli.compare import compare
from distmorph.cli.demo import demo
from distmorph.cli.exits import ExitCode, code_for, stopping_on_signals
from distmorph.cli.fit import fit
from distmorph.cli.groups import ungrouped
from distmorph.cli.info import info
from distmorph.cli.learn import classify, train
from distmorph.cli.one_step import apply, profile
from distmorph.cli.preview import preview
from distmorph.cli.run import run
from distmorph.core.errors import DistmorphError

# Each command, and the example that ends its help.
_COMMANDS: dict[Callable[..., None], str] = {
    profile: "profile B2.tif B3.tif B4.tif profile.zarr --radii 2,4,6",
    apply: "apply opening scene.tif opened.tif --footprint disk:2",
    train: "train B*.tif --labels fields.gpkg --column crop --output crops.model",
    classify: "classify B*.tif map.tif --model crops.model",
    fit: "fit tiles/*.tif --output order.json",
    run: "run job.yaml --resume",
    info: "info scene.tif",
    preview: "preview scene.tif scene.png --bands 4,3,2",
    compare: "compare scene.tif --order marginal --order alpha-trimmed",
    demo: "demo",
}

app = typer.Typer(
    cls=Program,
    epilog="profile scene.tif profile.zarr",
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command, _example in _COMMANDS.items():
    app.command(cls=Command, epilog=_example)(ungrouped(_command))


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"distmorph {__version__}")
        raise typer.Exit


@app.callback()
def _distmorph(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Mathematical morphology for multispectral and very large images."""


def program() -> int:
    """Run `main` as a process of its own."""
    with process.tuned():
        return main(prepare=process.import_lightly)


def main(arguments: Sequence[str] | None = None, prepare: Callable[[], None] | None = None) -> int:
    """Run a command and return its exit code. Whatever goes wrong is told in one line.

    `prepare` is called once the words have been read, so that `--help` never waits for it.
    """
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    command = typer.main.get_command(_app_for(arguments[0]))
    code: int = ExitCode.DONE
    with stopping_on_signals() as signals, _warning_in_lines():
        try:
            code = command.main(arguments, "distmorph", standalone_mode=False, obj=prepare) or code
        except Exception as error:
            if os.environ.get("DISTMORPH_TRACEBACK"):
                raise
            if not signals:
                code = _complain(error)
    if signals:
        print("distmorph: stopped; add --resume to keep what was written", file=sys.stderr)
    return int(signals[0] if signals else code)


def _app_for(name: str) -> typer.Typer:
    """Leave out the other commands once one is named, since Typer would build them all."""
    narrowed, commands = copy.copy(app), app.registered_commands
    named = [each for each in commands if each.callback and each.callback.__name__ == name]
    narrowed.registered_commands = named or commands
    return narrowed


@contextmanager
def _warning_in_lines() -> Iterator[None]:
    """Show each of Python's warnings once, as a line without the source that raised it."""
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        from distmorph.display.explanation import explain

        line = explain(DistmorphError(message))
        if line not in shown:
            shown.add(line)
            print(f"distmorph: warning: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _complain(error: Exception) -> ExitCode:
    from distmorph.display.explanation import explain

    # Typer's usage errors, whose classes it does not export.
    if hasattr(error, "format_message"):
        error = DistmorphError(f"{error.format_message()} (see --help)")
    print(f"distmorph: error: {explain(error)}", file=sys.stderr)
    return code_for(error)
