"""The orders and spaces, by name, and the order files that name them."""

import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from os import PathLike
from typing import Any, TypeVar

from distmorph.core.fittable import Fittable
from distmorph.operators.marker import Marker
from distmorph.orders.adaptive_priority import AdaptivePriority
from distmorph.orders.alpha_lexicographic import AlphaLexicographic
from distmorph.orders.alpha_trimmed import AlphaTrimmed
from distmorph.orders.corrected_marginal import CorrectedMarginal
from distmorph.orders.cumulative_distance import CumulativeDistance
from distmorph.orders.lexicographic import Lexicographic
from distmorph.orders.luminance_only import LuminanceOnly
from distmorph.orders.marginal import Marginal
from distmorph.orders.non_flat import NonFlat
from distmorph.orders.order import Order
from distmorph.orders.storage import read_record
from distmorph.orders.trimmed_by_distance import AlphaTrimmedByDistance
from distmorph.spaces.bands import Bands
from distmorph.spaces.bit_mixing import BitMixing
from distmorph.spaces.colour import CIELAB, I1I2I3, YIQ
from distmorph.spaces.function import Function
from distmorph.spaces.induced import Induced
from distmorph.spaces.keys import Keys
from distmorph.spaces.mnf import MNF
from distmorph.spaces.pca import PCA
from distmorph.spaces.polar import HSV, IHLS, LSH
from distmorph.spaces.quantised import AlphaModulus, Quantised
from distmorph.spaces.ranking import Ranking
from distmorph.spaces.reduced import Distance, Weighted

Family = TypeVar("Family", bound=Fittable)

ORDERS = (
    AdaptivePriority,
    AlphaLexicographic,
    AlphaTrimmed,
    AlphaTrimmedByDistance,
    CorrectedMarginal,
    CumulativeDistance,
    Lexicographic,
    LuminanceOnly,
    Marginal,
    NonFlat,
)
SPACES = (
    AlphaModulus,
    Bands,
    BitMixing,
    CIELAB,
    Distance,
    Function,
    HSV,
    I1I2I3,
    IHLS,
    Induced,
    Keys,
    LSH,
    MNF,
    Marker,
    PCA,
    Quantised,
    Ranking,
    Weighted,
    YIQ,
)


def kinds_of(family: type[Family]) -> dict[str, type[Family]]:
    """Return the orders or the spaces by name, with any subclass that a program has defined."""
    found: list[Any] = [*_outside_subclasses(family), *ORDERS, *SPACES]
    return dict(sorted({each.kind(): each for each in found if issubclass(each, family)}.items()))


def from_record(family: type[Family], record: Mapping[str, Any]) -> Family:
    """Undo an order's or a space's `to_dict`."""
    return family.from_dict(record, kinds_of(Fittable).values())


def load_order(path: str | PathLike[str]) -> Order:
    """Read an order that `save` wrote. Loading runs no code from the file.

    Parameters
    ----------
    path : path

    Returns
    -------
    order
        With its fit, if it had one.

    See Also
    --------
    AlphaTrimmed : The default order, with its `fit` and `save`.

    Examples
    --------
    >>> import distmorph as dm, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dm.AlphaTrimmed(0.45).save(f"{folder}/order.json")
    ...     dm.load_order(f"{folder}/order.json")
    AlphaTrimmed(alpha=0.45, space=Bands())
    """
    return read_record(path, partial(from_record, Order))


def _outside_subclasses(family: Any) -> Iterator[type]:
    for subclass in family.__subclasses__():
        if not subclass.__module__.startswith("distmorph.") and not inspect.isabstract(subclass):
            yield subclass
        yield from _outside_subclasses(subclass)
