from .core.errors import DistmorphError as DistmorphError
from .io.reading.opening import open_image as open_image
from .io.writing.save import save_image as save_image

__version__: str
