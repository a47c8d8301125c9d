"""Checking a workflow against its scenes, and working out what it will take. Nothing is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from dask.utils import format_bytes

from distmorph.batch.planning.job import Job
from distmorph.batch.planning.sizing import Cost, Workers
from distmorph.batch.planning.workers import local_threads, workers_of
from distmorph.batch.report import refuse_other_file
from distmorph.batch.settings import Settings
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import digest
from distmorph.core.warning import warn
from distmorph.display.explanation import explain
from distmorph.display.summary import Summarised, Summary
from distmorph.io.location import Location
from distmorph.io.writing.csv_format import TABLE_SUFFIX, TableOutput
from distmorph.io.writing.output import Output
from distmorph.io.writing.protection import Protected, files_behind
from distmorph.syntax.inputs import SceneFiles, find_scenes, name_outputs
from distmorph.syntax.keys import SettingError, at


@dataclass(repr=False)
class ScenePlan:
    """One scene's part in a plan. A scene with an `error` has nothing after that field."""

    files: SceneFiles
    path: str
    error: Exception | None = None
    job: Job = field(init=False)
    needs_fit: bool = field(init=False)
    cost: Cost = field(init=False)
    chunk: tuple[int, ...] = field(init=False)
    output_bytes: int = field(init=False)
    output: Output | TableOutput = field(init=False)

    @property
    def chunk_count(self) -> int:
        return self.job.scene.pixels.npartitions  # type: ignore[union-attr]


@dataclass(repr=False)
class Plan(Summarised):
    """What a run would do."""

    settings: Settings
    scenes: list[ScenePlan]

    @property
    def usable(self) -> list[ScenePlan]:
        return [scene for scene in self.scenes if scene.error is None]

    def _summary(self) -> Summary:
        usable, settings = self.usable, self.settings
        fit = "once, across the scenes" if settings.pools_fits else "for each scene"
        memory = max(scene.cost.worker_bytes(scene.chunk) for scene in usable)
        unusable = len(self.scenes) - len(usable)
        facts = {
            "scenes": f"{len(usable)}" + (f", and {unusable} that cannot run" if unusable else ""),
            "steps": ", ".join(map(str, settings.steps)),
            "fit": fit if any(scene.needs_fit for scene in usable) else "nothing to fit",
            "runs on": settings.cluster,
            "memory per worker": f"about {format_bytes(memory)}",
            "output size": f"{format_bytes(sum(s.output_bytes for s in usable))} uncompressed",
        }
        heading = ["scene", "pixels", "chunks", "halo", "size", "output"]
        scenes = sorted(self.scenes, key=lambda scene: scene.error is None)
        return Summary(facts, [heading, *map(self._row, scenes)])

    def _row(self, scene: ScenePlan) -> list[object]:
        if scene.error is not None:
            return [scene.files.name, explain(scene.error, self.settings.storage_options)]
        pixels = scene.job.scene.pixels
        return [
            scene.files.name,
            f"{_by(pixels.shape)} {pixels.dtype}",
            f"{scene.chunk_count} of {_by(scene.chunk)}",
            scene.cost.halo,
            format_bytes(scene.output_bytes),
            f"{scene.output.path}{' (finished)' if scene.output.is_finished else ''}",
        ]


def make_plan(settings: Settings, overwrite: bool, resume: bool) -> Plan:
    """Return the plan. A scene that is at fault is marked; any other fault is raised."""
    if settings.report:
        refuse_other_file(Location.of(settings.report, settings.storage_options))
    found = find_scenes(settings.inputs, settings.storage_options)
    paths = name_outputs(settings.output, found)
    plan = Plan(settings, [ScenePlan(*pair) for pair in zip(found, paths, strict=True)])
    cluster = settings.cluster
    workers = workers_of(cluster)
    sized_for = workers or local_threads(cluster.local_workers)
    at_once = min(len(plan.scenes), cluster.most_scenes_at_once)
    for scene in plan.scenes:
        try:
            _size_up(scene, settings, sized_for, at_once)
        except (DistmorphError, OSError) as error:
            scene.error = error
    if not plan.usable:
        raise plan.scenes[0].error  # type: ignore[misc]
    _refuse_outputs_that_are_inputs(plan)
    if workers:
        _warn_if_memory_is_short(plan, workers)

    usable, steps = plan.usable, [step.identity() for step in settings.steps]

    @cache
    def pool(edition: int) -> str:
        return digest(sorted(scene.job.stamp(edition) for scene in usable))

    def fingerprint(scene: ScenePlan, edition: int) -> str:
        stamp = scene.job.stamp(edition)
        # A shared fit makes each output depend on every scene.
        fitted_to = scene.needs_fit and (pool(edition) if settings.pools_fits else digest([stamp]))
        return digest(steps, settings.dims, stamp, fitted_to)

    for scene in usable:
        if _is_table(scene.path):
            scene.output = TableOutput(scene.path, overwrite, resume, settings.storage_options)
            continue
        scene.output = Output(
            scene.path,
            fingerprint=partial(fingerprint, scene),
            inputs=scene.job.sources,
            overwrite=overwrite,
            resume=resume,
            format=settings.format,
            storage_options=settings.storage_options,
        )
    return plan


def _size_up(scene: ScenePlan, settings: Settings, workers: Workers, at_once: int) -> None:
    """Open a scene, read what the steps declare, and choose its chunks."""
    job = Job.open(scene.files, settings, chunks=None)
    declared = job.declare()
    scene.needs_fit = any(each.operation.needs_fit for each in declared)
    result = declared[-1].result
    is_image = result is not None
    if is_image == _is_table(scene.path):
        kind, ending = ("an image", ".zarr or .tif") if is_image else ("a table", TABLE_SUFFIX)
        raise SettingError("output", f"the result is {kind}, so end the output in {ending}")
    scene.output_bytes = result.array.nbytes if result else 0
    scene.cost = Cost.of(job.scene, declared)

    natural = _chunk_of(job)
    chunks = settings.reading.get("chunks")
    if chunks is None:
        chunks = scene.cost.best_chunk(natural, workers, at_once)
    scene.job = job if chunks == natural else Job.open(scene.files, settings, chunks)
    scene.chunk = _chunk_of(scene.job)


def _warn_if_memory_is_short(plan: Plan, workers: Workers) -> None:
    busy = [(scene, workers.busy_with(scene.chunk_count)) for scene in plan.usable]
    sizes = [(scene.cost.total_bytes(scene.chunk, its), its.memory) for scene, its in busy]
    needed, memory = max(sizes, key=lambda pair: pair[0] - pair[1])
    if needed > memory:
        more = "fewer --workers" if plan.settings.cluster.is_threaded else "more for each worker"
        warn(
            f"this needs about {format_bytes(needed)} of memory, and the job has "
            f"{format_bytes(memory)}; try {more}, or other --chunks"
        )


def _refuse_outputs_that_are_inputs(plan: Plan) -> None:
    failed = [scene.files for scene in plan.scenes if scene.error]
    unopened = [path for each in failed for path in (*each.paths, each.mask) if path]
    read = set().union(*(scene.job.sources for scene in plan.usable))
    # A file is an input even if `bands` leaves it out.
    named = {path for scene in plan.usable for path in scene.files.paths}
    protected = Protected(read.union(*map(files_behind, named.union(unopened) - read)))
    with at("output"):
        for scene in plan.usable:
            protected.refuse(scene.path)


def _chunk_of(job: Job) -> tuple[int, ...]:
    return (1, *job.scene.pixels.chunksize[-job.scene.ndim :])[-2:]  # type: ignore[union-attr]


def _is_table(path: str) -> bool:
    return path.lower().endswith(TABLE_SUFFIX)


def _by(sizes: Sequence[int]) -> str:
    return " × ".join(map(str, sizes))
