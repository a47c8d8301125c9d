"""The `run` command, whose path `profile` and `apply` take too."""

import glob
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from distmorph.cli.exits import ExitCode
from distmorph.cli.options import Reading, Running, Writing


def run(
    workflow: Annotated[Path, typer.Argument(metavar="WORKFLOW.yaml", help="The workflow file.")],
    reading: Reading,
    writing: Writing,
    running: Running,
) -> None:
    """Run a workflow file over many scenes. Options take the place of the file's keys."""
    # A path that is typed starts from here, and not from the workflow's folder.
    if reading.mask and glob.glob(re.sub(r"(?i)\{name\}", "*", reading.mask)):  # noqa: PTH207
        reading = replace(reading, mask=str(Path(reading.mask).absolute()))
    carry_out(workflow, reading, writing, running, always_report=True)


def carry_out(
    workflow: Path | dict[str, Any],
    reading: Reading,
    writing: Writing,
    running: Running,
    always_report: bool = False,
) -> None:
    """Print a workflow's plan, or run it."""
    from distmorph.batch.planning.plan import make_plan
    from distmorph.batch.running.runner import run_plan
    from distmorph.batch.workflow import read_settings
    from distmorph.display.terminal import showing_progress

    settings = read_settings(workflow, reading.as_keys() | writing.as_keys() | running.as_keys())
    with showing_progress(running.quiet) as progress:
        plan = make_plan(settings, writing.overwrite, writing.resume)
        report = None if writing.dry_run else run_plan(plan, progress, always_report)
    if report is None:
        print(plan)
    if len(plan.usable) < len(plan.scenes) or (report and report.failed):
        raise typer.Exit(ExitCode.SOME_SCENES_FAILED)
