"""The `run` command, whose path `profile` and `apply` take too."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from distmorph.cli import options
from distmorph.cli.exits import ExitCode

if TYPE_CHECKING:
    from distmorph.batch.settings import Settings


def run(
    workflow: Annotated[Path, typer.Argument(metavar="WORKFLOW.yaml", help="The workflow file.")],
    bands: options.Bands = None,
    nodata: options.Nodata = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    report: options.ReportPath = None,
    chunks: options.Chunks = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dry_run: options.DryRun = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a workflow file over many scenes. Options take the place of the file's keys."""
    from distmorph.batch.workflow import read_settings

    changes: dict[str, Any] = options.reading(bands, nodata)
    changes |= options.running(chunks, workers, scheduler, report)
    settings = read_settings(workflow, changes)
    carry_out(settings, overwrite, resume, dry_run, quiet, always_report=True)


def carry_out(
    settings: "Settings",
    overwrite: bool,
    resume: bool,
    dry_run: bool,
    quiet: bool,
    always_report: bool = False,
) -> None:
    """Print the plan, or run it."""
    from distmorph.batch.planning.plan import make_plan
    from distmorph.batch.running.runner import run_plan
    from distmorph.display.terminal import showing_progress

    with showing_progress(quiet) as progress:
        plan = make_plan(settings, overwrite, resume)
        report = None if dry_run else run_plan(plan, progress, always_report)
    if report is None:
        print(plan)
    if len(plan.usable) < len(plan.scenes) or (report and report.failed):
        raise typer.Exit(ExitCode.SOME_SCENES_FAILED)
