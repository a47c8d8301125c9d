"""Each operator's peak memory from the command line, beside what its plan estimates."""

import multiprocessing
import re
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import distmorph as dm
from benchmarks.harness import Row, landsat
from benchmarks.pipeline import write_scene
from distmorph.catalogue.operators import OPERATORS

SIDE, MIB = 3072, 2**20
LEAST, MOST = 0.8, 1.5
ARGUMENTS = {
    "footprint": "disk:3",
    "area_threshold": 500,
    "diameter_threshold": 50,
    "thresholds": [25, 100, 500, 1000],
    "size": 50,
    **dict.fromkeys(["mask", "marker", "reference"], "input"),
}
MORE_ARGUMENTS = {
    "add_noise": {"sigma": 100},
    "covariance": {"distances": [1, 9]},
    "granulometry": {"footprint": "square:3", "scales": 3},
}
AFTER_A_PROFILE = ("characteristic_scale", "differential_profile", "structure_labels")
ON_CLASSES = ("label", "majority", "sieve")
MEASURES = ("covariance", "decisions", "granulometry", "nmse")
# The scene, and the arguments of a profile.
PROFILES = [
    ("6 bands", {"reconstruction": True}),
    ("6 bands", {"reconstruction": True, "order": "marginal"}),
    ("6 bands", {"components": 3}),
    ("6 float bands", {}),
    ("6 float bands", {"order": "marginal", "features": "differential"}),
    ("200 bands", {}),
    ("200 float bands", {"radii": [2], "components": 5}),
    ("200 bands", {"order": "lexicographic", "features": "labels"}),
    ("200 bands", {"components": 5, "order": "marginal", "reconstruction": True}),
]


def write(name: str, path: Path) -> None:
    tile, side, rng = landsat(), SIDE, np.random.default_rng(0)
    if name == "9 classes":
        tile = np.digitize(tile[3:4], np.quantile(tile[3], np.arange(1, 9) / 9)).astype(np.uint8)
    elif name.startswith("200"):
        mixed = np.tensordot(rng.dirichlet(np.ones(6), 200), tile[:, :256, :256], 1)
        tile, side = (0.9 * mixed + rng.uniform(0, 500, mixed.shape)).astype(np.uint16), 768
    if "float" in name:
        tile = (tile / 65535).astype(np.float32)
    write_scene(path, tile, side)
    write_scene(path.with_stem("corner"), tile, 128)


def cases() -> Iterator[tuple[str, list[dict]]]:
    """Yield a scene's name and the steps, for every operator and for some kinds of profile."""
    for name, operator in OPERATORS.items():
        needed = [each.name for each in operator.settings.values() if each.default is each.empty]
        step = {name: {key: ARGUMENTS[key] for key in needed} | MORE_ARGUMENTS.get(name, {})}
        before = [{"profile": {"order": "marginal"}}] * (name in AFTER_A_PROFILE)
        yield "9 classes" if name in ON_CLASSES else "6 bands", [*before, step]
    for scene, arguments in PROFILES:
        yield scene, [{"profile": arguments}]


def estimate_and_peak(source: Path, steps: list[dict], keys: dict) -> tuple[int, int, tuple]:
    folder = source.with_name("out")
    output = folder / ("table.csv" if next(iter(steps[-1])) in MEASURES else "image.zarr")
    keys = {"version": 1, "inputs": source, "steps": steps, "output": output, "workers": 1, **keys}
    workflow = dm.load_workflow(keys)
    (scene,) = workflow.plan().scenes
    workflow.run()
    shutil.rmtree(folder)
    # Not getrusage, whose peak a process inherits from its parent.
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return scene.cost.worker_bytes(scene.chunk), 1024 * int(peak[0]), scene.chunk


def alone(source: Path, steps: list[dict], **keys: object) -> tuple[int, int, tuple]:
    """Run in a new process, so that the peak is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(estimate_and_peak, source, steps, keys).result()


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        for scene, steps in cases():
            source = Path(name, scene, "scene.tif")
            if not source.exists():
                source.parent.mkdir()
                write(scene, source)
            # Compiling takes memory too, once.
            alone(source.with_stem("corner"), steps, chunks=64)
            estimate, peak, chunk = alone(source, steps)
            ((operator, arguments),) = steps[-1].items()
            shown = ", ".join(f"{key}={value}" for key, value in arguments.items())
            yield Row(
                f"Plan of `{operator}({shown})`, {scene}",
                "its peak on one thread",
                f"{estimate / peak:.2f}× the memory",
                f"{LEAST} to {MOST}×",
                LEAST <= estimate / peak <= MOST,
                f"{estimate / MIB:,.0f} MiB against {peak / MIB:,.0f}, in chunks of {max(chunk)}",
            )
