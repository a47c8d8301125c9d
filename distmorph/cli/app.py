"""The `distmorph` command."""

import gc
import io
import os
import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from distmorph import __version__
from distmorph.cli.compare import compare
from distmorph.cli.demo import demo
from distmorph.cli.exits import ExitCode, code_for, stopping_on_signals
from distmorph.cli.fit import fit
from distmorph.cli.info import info
from distmorph.cli.one_step import apply, profile
from distmorph.cli.preview import preview
from distmorph.cli.run import run
from distmorph.core.errors import DistmorphError


class _Command(TyperCommand):
    """Groups its options in plain text. Rich's help takes longer to import than all the rest."""

    def get_short_help_str(self, limit: int = 45) -> str:
        return str(self.help).splitlines()[0]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:
            # A lone path is taken for OUT, and IN is then reported as missing.
            names = [each.metavar for each in self.params if each.param_type_name == "argument"]
            if getattr(error.param, "metavar", None) == "IN" and names[-1] != "IN":
                raise DistmorphError(f"give both IN and {names[-1]} (see --help)") from None
            raise

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.params:
            record: Any = parameter.get_help_record(ctx)
            if parameter.param_type_name == "argument":
                # Typer would add the Python type, and "[required]", which the usage line shows.
                text = record[1].removesuffix("  [required]")
                groups["Arguments"].append((parameter.metavar, text))
            else:
                groups[getattr(parameter, "rich_help_panel", None) or "Options"].append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=_Command)(profile)
app.command(cls=_Command)(apply)
app.command(cls=_Command)(fit)
app.command(cls=_Command)(run)
app.command(cls=_Command)(info)
app.command(cls=_Command)(preview)
app.command(cls=_Command)(compare)
app.command(cls=_Command)(demo)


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
    """Run `main` as a process of its own, which can tune its output and garbage collector."""
    # Tables hold × and α, which a job under an ASCII locale should still be able to print.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    modules = 0

    # Importing makes many objects that never die. Searching them for cycles, again and
    # again and then at exit, would take a quarter of a small job's time.
    def spare_what_imports_made(phase: str, _: object) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.callbacks.append(spare_what_imports_made)
    try:
        return main()
    finally:
        gc.freeze()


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
    from distmorph.display.explanation import explain

    # Typer's usage errors, whose classes it does not export.
    if hasattr(error, "format_message"):
        error = DistmorphError(f"{error.format_message()} (see --help)")
    print(f"distmorph: error: {explain(error)}", file=sys.stderr)
    return code_for(error)
