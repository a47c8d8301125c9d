"""What passes between tasks: borders on the way up, inflows on the way down, and records."""

from dataclasses import dataclass

import numpy as np

from distmorph.connected.filters.levels import LevelMap, Method, Packed
from distmorph.kernels.chains import Chain


class _Sized:
    def __sizeof__(self) -> int:
        """Let a Dask worker know what it would gain by spilling this."""
        return sum(field.nbytes for field in vars(self).values())


@dataclass(frozen=True)
class Border(_Sized):
    """A chain of the valid pixels on a box's faces, and of any other nodes that a rule adds."""

    places: np.ndarray  # 0 for a node that is no pixel on a face
    levels: Packed  # a row for the links, one for the mask, and any that the rule adds
    linked: np.ndarray  # whether each node connects at all to the one before
    sizes: np.ndarray  # rows of whole numbers that the rule adds


@dataclass(frozen=True)
class Inflow(_Sized):
    """The final levels of the pixels on a box's faces, where the box cannot find them alone."""

    places: np.ndarray
    levels: Packed  # a row for each result


@dataclass(frozen=True)
class Record(_Sized):
    """A chain of the pixels on the faces of a box's parts, less those that need no inflow."""

    places: np.ndarray
    levels: Packed  # a row for the links, and for each result what it has reached within the box
    is_news: np.ndarray  # whether that is more than the pixel's own part knows
    owners: np.ndarray  # the number of that part
    parts: np.integer

    def settle(self, method: Method, inflow: Inflow | None) -> list[Inflow]:
        """Return the inflow of each part, given the box's own."""
        level_map = LevelMap([each.levels.palette for each in (self, inflow) if each])
        table = level_map.unpack(self.levels, method)
        final = table[1:].copy()
        if inflow:
            in_order = np.argsort(self.places)
            nodes = in_order[self.places[in_order].searchsorted(inflow.places)]
            final[:, nodes] = level_map.unpack(inflow.levels, method)
            chain = Chain(np.arange(len(self.places), dtype=np.uint32), table[0] + np.uint32(1))
            for row in final:
                chain.spread(row)
        is_news = self.is_news | (final > table[1:]).any(axis=0)
        told = (np.flatnonzero(is_news & (self.owners == part)) for part in range(self.parts))
        return [Inflow(self.places[own], level_map.pack(final[:, own], method)) for own in told]
