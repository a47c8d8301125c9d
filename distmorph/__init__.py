"""Mathematical morphology for multispectral and very large images."""

import lazy_loader

__version__ = "0.1.0"

# The public names are listed in __init__.pyi and load on first use, so that the command line
# starts without importing numba, Dask or GDAL.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
