from .core.errors import DistmorphError as DistmorphError
from .io.writing.save import save_image as save_image

__version__: str
