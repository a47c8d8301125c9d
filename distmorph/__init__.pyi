from .core.errors import DistmorphError as DistmorphError
from .core.footprints import cross as cross
from .core.footprints import disk as disk
from .core.footprints import square as square
from .io.reading.opening import open_image as open_image
from .io.writing.save import save_image as save_image
from .operators.filters import closing as closing
from .operators.filters import dilation as dilation
from .operators.filters import erosion as erosion
from .operators.filters import occo as occo
from .operators.filters import opening as opening
from .operators.profiles import profile as profile
from .operators.residues import black_tophat as black_tophat
from .operators.residues import gradient as gradient
from .operators.residues import white_tophat as white_tophat
from .orders.alpha_trimmed import AlphaTrimmed as AlphaTrimmed
from .orders.lexicographic import Lexicographic as Lexicographic
from .orders.marginal import Marginal as Marginal
from .orders.order import load_order as load_order
from .spaces.bands import Bands as Bands
from .spaces.pca import PCA as PCA

__version__: str
