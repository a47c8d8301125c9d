"""Warnings about an image that can be filtered, but probably not as its user means."""

from distmorph.core.axes import unexplained_axes
from distmorph.core.scene import Scene
from distmorph.core.validity import warn_of_mask_with_nodata
from distmorph.core.warning import warn


def warn_of_unexplained_axes(scene: Scene) -> None:
    """Warn if an image without bands has an axis that may hold them."""
    spatial = scene.array.dims[-scene.ndim :]
    if len(scene.bands) == 1 and (axes := unexplained_axes(scene.array, spatial)):
        warn(
            f"each slice along {axes[0]!r} is filtered alone, as along time; pass "
            f"channel_axis={axes[0]!r} if it holds the bands, or channel_axis=None if not"
        )


def warn_of_doubtful_integers(scene: Scene) -> None:
    """Warn of integer pixels whose nodata seems to be data, or whose gaps seem to have none."""
    if scene.array.dtype.kind not in "iu":
        return
    # Only pixels in memory are looked at. `open_image` has looked at those of a file.
    may_be_mask = scene.nodata == (0,) and not scene.is_lazy
    if may_be_mask and scene.pixels.max() == 1 and scene.pixels.min() == 0:
        warn_of_mask_with_nodata("the image")
    is_from_stackstac = type(scene.array.attrs.get("spec")).__module__.startswith("stackstac")
    if is_from_stackstac and not scene.can_be_invalid:
        warn(
            "stackstac does not record the fill_value that marks gaps among integers, so they "
            "count as data; pass it as nodata=, or nodata=np.nan if there are none"
        )
