"""Morphology written straight from its rules: slow, obvious, and sharing no code with distmorph.

Images are (band, *spatial). A `pick` takes a window's members, as (keys, bands) tuples in
row-major order, and returns the winner.
"""

import math

import numpy as np


def lexicographic(members, greatest):
    return (max if greatest else min)(members)


def alpha_trimmed(alphas):
    def pick(members, greatest):
        quota = len(members)
        for key, alpha in enumerate(alphas[:-1]):
            quota = max(1, math.ceil(alpha * quota - 1e-9))
            cut = sorted((keys[key] for keys, _ in members), reverse=greatest)[quota - 1]
            members = [m for m in members if (m[0][key] >= cut if greatest else m[0][key] <= cut)]
        return (max if greatest else min)(members, key=lambda member: (member[0][-1], member))

    return pick


def marginal(members, greatest):
    bands = tuple(map(max if greatest else min, zip(*(bands for _, bands in members), strict=True)))
    return bands, bands


def chain(steps, image, footprint, pick, valid=None, keys=None):
    """Apply `steps`, such as "ed" for an opening. Keys travel with their pixels."""
    shape = image.shape[1:]
    keys = image if keys is None else keys
    places = {
        place: (tuple(keys[:, *place].tolist()), tuple(image[:, *place].tolist()))
        for place in np.ndindex(shape)
        if valid is None or valid[place]
    }
    offsets = np.argwhere(footprint) - np.array(np.shape(footprint)) // 2
    for step in steps:
        greatest = step == "d"
        before = dict(places)
        for place in before:
            window = sorted(map(tuple, (place - offsets if greatest else place + offsets).tolist()))
            if members := [before[other] for other in window if other in before]:
                places[place] = pick(members, greatest)
    result = image.copy()
    for place, (_, bands) in places.items():
        result[:, *place] = bands
    return result
