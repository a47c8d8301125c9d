"""The `distmorph` command."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from distmorph import __version__
from distmorph.cli.compare import compare
from distmorph.cli.demo import demo
from distmorph.cli.exits import ExitCode, code_for, stopping_on_signals
from distmorph.cli.fit import fit
from distmorph.cli.info import info
from distmorph.cli.one_step import apply, profile
from distmorph.cli.preview import preview
from distmorph.cli.run import run

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command()(profile)
app.command()(apply)
app.command()(fit)
app.command()(run)
app.command()(info)
app.command()(preview)
app.command()(compare)
app.command()(demo)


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


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Whatever goes wrong is told in one line."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    command = typer.main.get_command(app)
    code: int = ExitCode.DONE
    with stopping_on_signals() as signals:
        try:
            code = command.main(arguments, "distmorph", standalone_mode=False) or ExitCode.DONE
        except Exception as error:
            if os.environ.get("DISTMORPH_TRACEBACK"):
                raise
            if not signals:
                code = _complain(error)
    if signals:
        print("distmorph: stopped; add --resume to keep what was written", file=sys.stderr)
    return int(signals[0] if signals else code)


def _complain(error: Exception) -> ExitCode:
    from distmorph.batch.text import explain
    from distmorph.core.errors import DistmorphError

    # Typer's usage errors, whose classes it does not export.
    if hasattr(error, "format_message"):
        error = DistmorphError(f"{error.format_message()} (see --help)")
    print(f"distmorph: error: {explain(error)}", file=sys.stderr)
    return code_for(error)
