"""Noise to test filters with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, Array, ChannelAxis, Dims, ImageT
from distmorph.core.block import Block
from distmorph.core.checks import real_number, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.legend import refuse_palette
from distmorph.core.plain import to_plain
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.core.unwrap import as_scene
from distmorph.core.validity import step_off_nodata
from distmorph.kernels.linear import eigen, project
from distmorph.kernels.noise import normal, uniform
from distmorph.operators.machinery.operation import Memory, Operation, run
from distmorph.tiling.chunks import nonempty
from distmorph.tiling.overlap import apply_stage

# One stream chooses the impulses, and each band has two for its Gaussian and one for its salt.
_STREAMS_A_BAND = 3
# Every band's noise is held as float64 before the bands are mixed.
_VALUES_AT_ONCE = 2**20


def add_noise(
    image: ImageT,
    sigma: float | Sequence[float] = 0,
    *,
    correlation: ArrayLike = 0,
    impulses: float = 0,
    impulse_sigma: float | Sequence[float] = 0,
    salt_and_pepper: float = 0,
    limits: Sequence[float] | None = None,
    seed: int = 0,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> ImageT:
    """Add Gaussian noise that is correlated across the bands, impulses, or salt and pepper.

    A pixel's noise depends only on the seed, its position and the image's shape.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        The clean image. Its invalid pixels (nodata, NaN or masked) come out as they went in.
    sigma : float, or one a band
        The Gaussian noise's standard deviation, in the units of the stored pixels.
    correlation : float or matrix, default 0
        The Gaussian noise's correlation between any two bands.
    impulses : float, default 0
        The share ε of pixels whose Gaussian noise has `impulse_sigma` in place of `sigma`.
    impulse_sigma : float, or one a band
    salt_and_pepper : float, default 0
        The share of values, in each band apart, that become one of the two `limits`.
    limits : (low, high), optional
        The result is clipped to these; by default to the range of its dtype. Salt and pepper on
        floats needs them.
    seed : int, default 0
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    The same kind, shape and dtype as `image`; lazy if it is. Integers are rounded. A value that
    would become the nodata value stops one step short of it.

    See Also
    --------
    nmse : Measures how much of the noise a filter leaves.

    References
    ----------
    M. Comer and E. Delp, "Morphological operations for color image processing", section 5.1.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> noise = dm.add_noise(np.zeros((2, 300, 300)), 10, correlation=0.9, channel_axis=0)
    >>> np.cov(noise.reshape(2, -1)).round(-1)
    array([[100.,  90.],
           [ 90., 100.]])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    if isinstance(image, xr.Dataset) and any(
        image[band].dtype != scene.array.dtype for band in scene.bands if band in image.data_vars
    ):
        raise DistmorphError("the variables differ in dtype; convert them to one with astype")
    noise = sigma, correlation, impulses, impulse_sigma, salt_and_pepper, limits, seed
    return run(declare_add_noise(scene, *noise), scene).to_image()


def declare_add_noise(
    scene: Scene,
    sigma: float | Sequence[float],
    correlation: ArrayLike,
    impulses: float,
    impulse_sigma: float | Sequence[float],
    salt_and_pepper: float,
    limits: Sequence[float] | None,
    seed: int,
) -> list[Operation]:
    bands, dtype = len(scene.bands), scene.array.dtype
    refuse_palette(scene.array)
    if dtype.kind == "b":
        raise DistmorphError("booleans have no room for noise; convert them with astype")
    arguments = {
        "sigma": sigma, "correlation": correlation, "impulses": impulses,
        "impulse_sigma": impulse_sigma, "salt_and_pepper": salt_and_pepper,
        "limits": limits, "seed": seed,
    }  # fmt: skip
    noise = _AddNoise(
        name="add_noise",
        arguments=arguments,
        halo=(0,) * scene.ndim,
        result=ResultSpec(dtype),
        sigmas=_one_a_band(sigma, "sigma", bands),
        mixing=_mixing(correlation, bands),
        impulses=real_number(impulses, "impulses", 0, 1),
        impulse_sigmas=_one_a_band(impulse_sigma, "impulse_sigma", bands),
        salt_and_pepper=real_number(salt_and_pepper, "salt_and_pepper", 0, 1),
        limits=_limits(limits, dtype),
        nodata=scene.nodata,
        seed=whole_number(seed, "seed", 0, 2**64 - 1),
    )
    if bool(noise.impulses) != noise.impulse_sigmas.any():
        raise DistmorphError("impulses and impulse_sigma go together; give both or neither")
    if not (noise.sigmas.any() or noise.impulses or noise.salt_and_pepper):
        raise DistmorphError("there is no noise to add; give sigma, impulses or salt_and_pepper")
    if noise.salt_and_pepper and dtype.kind == "f" and limits is None:
        raise DistmorphError("floats have no black and white; give limits, such as [0, 1]")
    return [noise]


@dataclass(frozen=True, eq=False, kw_only=True)
class _AddNoise(Operation):
    result: ResultSpec
    sigmas: np.ndarray
    mixing: np.ndarray | None
    impulses: float
    impulse_sigmas: np.ndarray
    salt_and_pepper: float
    limits: tuple[float, float]
    nodata: tuple[np.generic | None, ...]
    seed: int

    def memory(self, scene: Scene) -> Memory:
        # Each pixel's number, and its index along each axis.
        numbers = 8 * (1 + scene.array.ndim)
        return Memory(chunk=numbers, strip=2 * len(scene.bands) * self.result.dtype.itemsize)

    def apply(self, scene: Scene) -> Scene:
        stage = Stage(self._add, self.halo, self.result, {"positions": _positions(scene)})
        return self.recorded(apply_stage(scene, stage), scene)

    def _add(self, block: Block) -> np.ndarray:
        step = max(_VALUES_AT_ONCE // block.pixels[:, 0].size, 1)
        pieces = (block.crop((slice(top, top + step),)) for top in range(0, block.shape[0], step))
        return np.concatenate([self._add_to_piece(piece) for piece in pieces], axis=1)

    def _add_to_piece(self, block: Block) -> np.ndarray:
        positions, out = block.extras["positions"][0], block.pixels.copy()
        streams = range(1, 1 + _STREAMS_A_BAND * len(out), _STREAMS_A_BAND)
        is_impulse = self.impulses > 0 and uniform(self.seed, 0, positions) < self.impulses
        gaussians: Any = np.zeros(len(out))
        if self.sigmas.any() or self.impulses:
            gaussians = [normal(self.seed, stream, positions) for stream in streams]
            if self.mixing is not None:
                gaussians = project(gaussians, np.zeros(len(out)), self.mixing)
        for band, stream in enumerate(streams):
            sigma = np.where(is_impulse, self.impulse_sigmas[band], self.sigmas[band])
            values = out[band] + sigma * gaussians[band]
            if self.salt_and_pepper:
                draws = uniform(self.seed, stream + 2, positions) / self.salt_and_pepper
                values = np.select([draws < 0.5, draws < 1], self.limits, values)
            noisy = self._store(values, out[band], self.nodata[band])
            np.copyto(out[band], noisy, where=block.mask)
        return out

    def _store(self, values: np.ndarray, clean: np.ndarray, nodata: Any) -> np.ndarray:
        is_float = clean.dtype.kind == "f"
        values = (values if is_float else np.rint(values)).clip(*self.limits)
        # Floats cannot hold every 64-bit integer, so those that are unchanged are not converted.
        stored = np.where(values == clean, clean, values.astype(clean.dtype))
        step_off_nodata(stored, clean, nodata)
        return stored


def _positions(scene: Scene) -> Array:
    """Number the pixels in row-major order, as (*carried, 1, *spatial)."""
    axis = scene.band_axis
    shape = (*scene.pixels.shape[:axis], 1, *scene.pixels.shape[axis + 1 :])
    if not scene.is_lazy:
        return np.arange(math.prod(shape), dtype=np.uint64).reshape(shape)
    chunks = nonempty(da.asarray(scene.pixels).chunks)
    indices = da.indices(shape, np.int64, (*chunks[:axis], (1,), *chunks[axis + 1 :]))
    return da.map_blocks(partial(_number, shape), *indices, dtype=np.uint64)


def _number(shape: tuple[int, ...], *indices: np.ndarray) -> np.ndarray:
    return np.ravel_multi_index(indices, shape).view(np.uint64)


def _one_a_band(sigma: object, name: str, bands: int) -> np.ndarray:
    sigmas = to_plain(sigma)
    if not isinstance(sigmas, list):
        sigmas = [sigmas] * bands
    if len(sigmas) != bands:
        raise DistmorphError(
            f"{name} lists {len(sigmas)} values for {bands} bands; give one a band"
        )
    return np.array([real_number(each, name, 0, 1e300) for each in sigmas])


def _mixing(correlation: object, bands: int) -> np.ndarray | None:
    """Return ΦΛ^½, which gives white noise the correlation ΦΛΦᵀ. The paper misprints Φ as Φᵀ."""
    correlation = to_plain(correlation)
    if not isinstance(correlation, list):
        if real_number(correlation, "correlation", -1 / max(bands - 1, 1), 1) == 0:
            return None
        correlation = np.where(np.eye(bands), 1, correlation)
    wrong = DistmorphError(
        f"correlation must be a number, or a {bands} × {bands} correlation matrix: symmetric, "
        "with ones on its diagonal and no negative eigenvalue"
    )
    try:
        matrix = np.array(correlation, np.float64)
    except (TypeError, ValueError):
        raise wrong from None
    is_square = matrix.shape == (bands, bands)
    if not (is_square and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise wrong
    variances, vectors = eigen(matrix)
    if not variances[-1] > -1e-9:
        raise wrong
    return vectors.T * np.sqrt(variances.clip(0))


def _limits(limits: object, dtype: np.dtype) -> tuple[float, float]:
    info: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    low, high = float(info.min), float(info.max)
    if dtype.kind != "f" and high > info.max:  # 2⁶⁴ − 1 rounds up
        high = math.nextafter(high, 0)
    if limits is None:
        return low, high
    pair = to_plain(limits)
    if not isinstance(pair, list) or len(pair) != 2:
        raise DistmorphError(f"limits must be two numbers, such as [0, 1], not {limits!r}")
    low = real_number(pair[0], "the low limit", low, high)
    return low, real_number(pair[1], "the high limit", low, high)
