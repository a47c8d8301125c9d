"""Reconstruction, run by the border scheduler."""

from collections.abc import Sequence

from distmorph.connected.reconstruction.job import Job
from distmorph.core.arrays import Array, Extras
from distmorph.core.scene import Scene
from distmorph.tiling.borders.scheduler import merge_borders


def reconstruct(job: Job, scenes: Sequence[Scene], extras: Sequence[Extras]) -> Array:
    """Run a job on the mask's scene and any seed's. The result is lazy if either is."""
    mask = scenes[0]
    layers, halo = (*job.layers, len(mask.bands)), job.halo(mask.ndim)
    return merge_borders(
        job, scenes, extras, name="reconstruction", layers=layers, dtype=mask.array.dtype, halo=halo
    )
