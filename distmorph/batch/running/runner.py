"""Carrying out a plan: check the scenes, fit, write each, and report."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any

from distmorph.batch.planning.fits import Fits
from distmorph.batch.planning.plan import Plan
from distmorph.batch.report import Report, SceneReport
from distmorph.batch.running.pooling import count_scenes, fit_across
from distmorph.core.errors import DistmorphError
from distmorph.display.explanation import explain
from distmorph.io.location import NO_ROOM, Location
from distmorph.io.reading.access.sources import Source
from distmorph.io.writing.compute import NamedProgress
from distmorph.syntax.inputs import shared_folder
from distmorph.tiling.validity import require_valid_pixels

log = logging.getLogger(__name__)


def run_plan(
    plan: Plan, progress: NamedProgress | None = None, always_report: bool = False
) -> Report:
    """Run every scene that can be run. If none can, raise the first one's error.

    The report is saved where the workflow says, or else with `always_report` beside the outputs.
    """
    run, began = _Run(plan, progress), time.monotonic()
    report = run.report
    try:
        with plan.settings.cluster.connect() as run.client:
            run.all_scenes()
        if len(run.errors) == len(plan.scenes):
            raise run.errors[min(run.errors)]
        report.status = "partial" if run.errors else "done"
        return report
    except KeyboardInterrupt:
        report.status = "interrupted"
        raise
    except Exception as error:
        report.error = explain(error, plan.settings.storage_options)
        raise
    finally:
        report.seconds = round(time.monotonic() - began, 2)
        if len(plan.scenes) > 1:
            log.info("%s in %.1f s", report.tally(), report.seconds)
        # A run that was refused leaves nothing on disk, unless it was asked to.
        if plan.settings.report or (always_report and (run.has_written or not report.error)):
            _save_report(report, plan)


class _Run:
    """The state of one run. Scenes are known by their place in the plan."""

    def __init__(self, plan: Plan, progress: NamedProgress | None) -> None:
        self.plan, self.progress = plan, progress
        self.client: Any = None
        self.errors: dict[int, Exception] = {}
        self.has_written = False
        self._is_stopping = threading.Event()
        scenes = [
            SceneReport(s.files.name, [str(Source(p)) for p in s.files.paths], str(Source(s.path)))
            for s in plan.scenes
        ]
        steps = [str(step) for step in plan.settings.steps]
        self.report = Report(scenes, steps, str(plan.settings.cluster))

    def all_scenes(self) -> None:
        for place, scene in enumerate(self.plan.scenes):
            if scene.error is not None:
                self._fail(place, scene.error)
            elif scene.output.is_finished:
                self.report.scenes[place].status = "skipped"
                log.info("%s: already finished", scene.files.name)
        self._for_each_pending(
            lambda place: require_valid_pixels(self.plan.scenes[place].job.scene)
        )
        if len(self.errors) == len(self.plan.scenes):
            return
        log.info("%s on %s", count_scenes(len(self.plan.scenes)), self.plan.settings.cluster)
        shared = self._shared_fits() if self.plan.settings.pools_fits else None
        self._for_each_pending(partial(self._write, shared))

    def _shared_fits(self) -> Fits:
        usable = {i: s for i, s in enumerate(self.plan.scenes) if i not in self.errors}
        kept = next(filter(None, (s.output.recall("fits") for s in usable.values())), None)
        if kept:
            log.info("using the fit of the earlier run")
            fits = Fits(kept)
        else:
            fits = fit_across({i: s.job for i, s in usable.items() if s.needs_fit}, self._fail)
        self.report.fits, self.report.fits_reused = list(fits.to_dict().values()), bool(kept)
        return fits

    def _write(self, shared: Fits | None, place: int) -> None:
        scene, record = self.plan.scenes[place], self.report.scenes[place]
        began = time.monotonic()

        def advance(done: int, total: int) -> None:
            if self._is_stopping.is_set():
                raise KeyboardInterrupt
            if record.chunks is None:
                record.chunks, record.chunks_reused = total, done
            if self.progress:
                self.progress(record.name, done, total)

        fits = shared or Fits(scene.output.recall("fits"))
        result = scene.job.result(fits)
        with scene.output as output:
            self.has_written, record.status = True, "unfinished"
            if fits.known:
                output.keep("fits", fits.to_dict())
            output.write(result, advance)
        record.status, record.seconds = "done", round(time.monotonic() - began, 2)
        log.info("%s: wrote %s in %.1f s", record.name, record.output, record.seconds)

    def _for_each_pending(self, work: Callable[[int], None]) -> None:
        def attempt(place: int) -> None:
            try:
                work(place)
            except Exception as error:
                self._fail(place, error)

        places = [i for i, record in enumerate(self.report.scenes) if record.status == "pending"]
        at_once = min(len(places), self._scenes_at_once())
        if at_once <= 1:
            for place in places:
                attempt(place)
            return
        with ThreadPoolExecutor(at_once) as pool:
            try:
                for future in as_completed([pool.submit(attempt, place) for place in places]):
                    future.result()
            except BaseException:
                self._is_stopping.set()
                pool.shutdown(wait=False, cancel_futures=True)
                # Threads that wait on the cluster end only once their tasks do.
                self.plan.settings.cluster.abandon(self.client)
                raise

    def _scenes_at_once(self) -> int:
        """Keep a cluster busy when it has more threads than a scene has chunks."""
        if self.client is None:
            return 1
        cluster = self.plan.settings.cluster
        threads = max(sum(self.client.nthreads().values()), cluster.workers or 0)
        chunks = min(scene.chunk_count for scene in self.plan.usable)
        return min(math.ceil(2 * threads / chunks), cluster.most_scenes_at_once)

    def _fail(self, place: int, error: Exception) -> None:
        """Record a scene's error, and raise it if every later scene would meet it too."""
        if self._is_stopping.is_set():
            return
        # A client that has lost its scheduler raises errors of every kind.
        if self.client is not None and self.client.status != "running":
            error = CancelledError("the scheduler was lost; start it again and resume")
        record = self.report.scenes[place]
        record.status, record.error = "failed", explain(error, self.plan.settings.storage_options)
        self.errors[place] = error
        # Not so a limit on one file's size, which a smaller scene may keep within.
        has_no_room = isinstance(error, OSError) and error.errno in NO_ROOM
        if has_no_room or isinstance(error, CancelledError):
            raise error
        if len(self.plan.scenes) > 1:
            log.error("%s: %s", record.name, record.error)


def _save_report(report: Report, plan: Plan) -> None:
    """Save the report, without letting a failure to do so hide the run's own outcome."""
    settings = plan.settings
    path = settings.report or f"{shared_folder(settings.output)}/{report.file_name()}"
    try:
        file = Location.of(path, settings.storage_options)
        with file.reaching():
            file.save(report.to_json().encode())
    except (OSError, DistmorphError) as error:
        log.warning("the report was not saved: %s", explain(error, settings.storage_options))
    else:
        log.info("report in %s", file)
