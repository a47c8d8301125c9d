"""The sieve and the majority in plain Python, for any number of dimensions."""

import itertools
from collections import Counter

import numpy as np
from skimage import measure


def label(image, valid, connectivity):
    """scikit-image takes integers alone, so it is given each value's rank."""
    ranks = np.unique(image, return_inverse=True)[1].reshape(image.shape) + 1
    # Given an axis of length one, it reorders the others, and so numbers in another order.
    labels = measure.label(ranks * valid, connectivity=connectivity)
    in_order = dict.fromkeys([0, *labels.ravel().tolist()])
    return np.argsort(list(in_order))[labels]


def sieve(image, valid, size, connectivity):
    labels = label(image, valid, connectivity)
    sizes, largest = np.bincount(labels.ravel()), {}
    moves = itertools.product(*[(-1, 0, 1)] * (image.ndim - 1), (0, -1, 1))
    moves = [m for m in moves if m < (0,) * image.ndim and np.count_nonzero(m) <= connectivity]
    framed = np.pad(labels, 1)
    for pixel, move in itertools.product(np.argwhere(framed), moves):
        pair = framed[*pixel], framed[*(pixel + move)]
        for region, other in (pair, pair[::-1]) if pair[1] and pair[0] != pair[1] else ():
            if region not in largest or sizes[other] > sizes[largest[region]]:
                largest[region] = other

    result = image.copy()
    for region in largest:
        end, seen = region, set()
        while sizes[end] < size and end not in seen:
            seen.add(end)
            end = largest[end]
        if end != region and sizes[end] >= size:
            result[labels == region] = image[labels == end][0]
    return result


def majority(image, valid, footprint):
    result, offsets = image.copy(), np.argwhere(footprint) - np.array(footprint.shape) // 2
    for pixel in np.argwhere(valid):
        voters = pixel + offsets
        voters = tuple(voters[((voters >= 0) & (voters < image.shape)).all(axis=1)].T)
        votes = Counter(image[voters][valid[voters]].tolist())
        tied = [value for value, count in votes.items() if count == max(votes.values())]
        if tied and image[*pixel].item() not in tied:
            result[*pixel] = min(tied)
    return result
