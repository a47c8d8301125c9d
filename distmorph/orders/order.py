"""What every order is."""

from abc import abstractmethod
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Extras, ImageT
from distmorph.core.block import Block
from distmorph.core.fittable import Fittable
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.kernels.codes import encode_key
from distmorph.orders.lattices import Lattice
from distmorph.orders.storage import write_record
from distmorph.spaces.space import Space


class Order(Fittable):
    """Picks the least or the greatest pixel of a window.

    Attributes
    ----------
    is_total : bool
        Whether any two distinct pixels compare one way, whatever else is in the window. Openings
        and closings are then idempotent, and reconstruction is defined.
    keeps_spectra : bool
        Whether every result of an erosion or dilation is a pixel of the input.
    """

    family = "order"
    is_total: bool = False
    keeps_spectra: bool = True

    @abstractmethod
    def lattice(self, block: Block) -> Lattice:
        """Prepare a block for erosions and dilations."""

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        """Refuse a scene or footprints that this order cannot serve. It may not be fitted yet."""

    def working_bytes(self, scene: Scene) -> int:
        """Estimate the memory that `lattice` and a pass over it take for each pixel."""
        return 4 * len(scene.bands) * self.working_dtype(scene.array.dtype).itemsize

    def working_dtype(self, dtype: np.dtype) -> np.dtype:
        """Return a dtype that can hold this order's results for pixels of `dtype`."""
        return dtype

    def convert(self, scene: Scene) -> Scene:
        """Return the scene in the `working_dtype`."""
        return scene

    def extras(self, scene: Scene) -> Extras:
        """Return the other images that `lattice` needs in `Block.extras`."""
        return {}

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the order and its fit as versioned JSON, for `load_order`.

        Parameters
        ----------
        path : path
        overwrite : bool, default False
            Replace a file that exists. The old one stays until the new one is whole.

        Examples
        --------
        >>> import distmorph as dm, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     dm.Marginal().save(f"{folder}/order.json")
        """
        record = self.to_dict()
        # This refuses now what could not be loaded later.
        Order.from_dict(record, [type(part) for part in self.walk()])
        write_record(record, path, overwrite)


class VectorOrder(Order):
    """An order that compares the keys of a space, and picks whole pixels."""

    space: Space

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        if self.is_fitted:
            self.columns(scene.probe())

    def extras(self, scene: Scene) -> Extras:
        return self.space.extras(scene)

    def working_bytes(self, scene: Scene) -> int:
        # The bands as codes, the keys as floats and as codes, and the ranks or winners.
        keys = self.space.band_of_each_key(scene.bands).count(None)
        return len(scene.bands) * scene.array.dtype.itemsize + 16 * min(keys, 8) + 48

    def key_table(self) -> dict[str, Sequence[Any]]:
        return self.space.key_table()

    def columns(self, block: Block) -> list[np.ndarray]:
        """Return the cascade that settles ties, as codes: the keys, then the bands.

        Pixels that are equal in every column are equal bit for bit. Every block of a scene gives
        the same columns, with the same meaning.
        """
        return self.columns_from(self.space.cascade(block), block)

    def columns_from(self, cascade: Sequence[np.ndarray], block: Block) -> list[np.ndarray]:
        """Return the `columns`, given what the space has computed already."""
        used = set(self.space.band_of_each_key(block.bands))
        others = [band for place, band in enumerate(block.pixels) if place not in used]
        columns = [encode_key(values) for values in (*cascade, *others)]
        if block.pixels.dtype.kind == "f":
            # As keys, −0.0 equals 0.0 and NaN equals infinity, but they must come out as they were.
            bits = (~np.signbit(block.pixels)).view(np.uint8)
            if block.valid is not None:
                bits |= np.isnan(block.pixels).view(np.uint8) << 1
            columns += list(bits)
        return columns

    def keys(
        self,
        image: ImageT,
        *,
        channel_axis: ChannelAxis = UNSET,
        dims: Dims = None,
        nodata: float | None = None,
    ) -> ImageT:
        """Return the numbers that the order compares, along an axis named ``key``.

        Parameters
        ----------
        image : DataArray, Dataset, or NumPy or Dask array
            An unfitted order is fitted to it, for this call alone.
        channel_axis : int or str, optional
            The axis of the bands. A bare array of three or more axes needs it, or None for no
            bands.
        dims : sequence of str or int, optional
            The spatial axes, if they are not y and x. Others, such as time, are carried along.
        nodata : number, optional
            The value of missing pixels, in place of the one that the image declares.

        Returns
        -------
        The same kind as `image`, in float64, with NaN at invalid pixels.

        Examples
        --------
        >>> import numpy as np, xarray as xr, distmorph as dm
        >>> image = xr.DataArray(np.arange(24).reshape(4, 2, 3) % 5, dims=("band", "y", "x"))
        >>> dm.Lexicographic(dm.PCA(2)).keys(image).sizes
        Frozen({'key': 2, 'y': 2, 'x': 3})
        """
        scene = as_scene(image, channel_axis, dims, nodata)
        return self.ready_for(scene).space.key_scene(scene, "key").to_image()
