"""Mathematical morphology for multispectral and very large images."""

import lazy_loader
import wrapt

__version__ = "0.2.0"

# The public names are listed in __init__.pyi and load on first use, so that the command line
# starts without importing numba, Dask or GDAL.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _register_accessor(xarray: object) -> None:
    import distmorph.display.accessor  # noqa: F401


# `image.morph` is registered once xarray is imported, or now if it has been.
wrapt.register_post_import_hook(_register_accessor, "xarray")
