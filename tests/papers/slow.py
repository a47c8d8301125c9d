"""Windows and orders for the slow references of this folder."""

import numpy as np

import distmorph as dm
from tests import reference

# Each order with the reference's rule for it.
ORDERS = {
    "marginal": (dm.Marginal(), reference.marginal),
    "lexicographic": (dm.Lexicographic(), reference.lexicographic),
}


def order_and_pick(name, bands):
    if name == "trimmed":
        return dm.AlphaTrimmed(0.5), reference.alpha_trimmed([0.5] * bands)
    return ORDERS[name]


def windows(valid, footprint, sign=1):
    """Yield each valid place x, and the valid places x + sign·s in row-major order."""
    offsets = sign * (np.argwhere(footprint) - np.array(np.shape(footprint)) // 2)
    places = set(map(tuple, np.argwhere(valid).tolist()))
    for place in sorted(places):
        yield place, sorted(places.intersection(map(tuple, (place + offsets).tolist())))


def pixel(image, place):
    return tuple(image[:, *place].tolist())


def minkowski_multiple(footprint, scale):
    centre = np.array(np.shape(footprint)) // 2
    offsets, sums = np.argwhere(footprint) - centre, {(0,) * len(centre)}
    for _ in range(scale):
        sums = {tuple(start + offset) for start in sums for offset in offsets}
    grown = np.zeros(2 * scale * centre + 1, bool)
    grown[*(np.array(list(sums)) + scale * centre).T] = True
    return grown
