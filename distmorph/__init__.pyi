from .core.errors import DistmorphError as DistmorphError

__version__: str
