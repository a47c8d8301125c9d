"""The most frequent class under a window, in any number of dimensions.

Few classes are counted one at a time, in sums that vectorise: the window is a set of chords along
the first axis, and each chord's count is the difference of two running sums. Many classes go
through a histogram that slides along the flattened image and changes only at the window's rim.
Either way a class scores twice its count, plus one if it is the centre's, and the least wins a tie.
"""

import numpy as np

from distmorph.kernels.arrays import member_offsets, pad_for, unpad
from distmorph.kernels.classes.painting import class_bits, paint
from distmorph.kernels.compiler import bare_kernel, inlined

_TILE = 4096
# What a pixel costs, in the time of adding up one chord for one class in bytes.
_CLASS_COST, _SLIDING_COST, _RIM_COST = 10, 2000, 150


def most_frequent(values: np.ndarray, valid: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the majority under a centred window. Invalid pixels stay as they are."""
    padded, is_valid = (np.ascontiguousarray(pad_for(a, window, 0)) for a in (values, valid))
    flat, is_valid = class_bits(padded).view(values.dtype).ravel(), is_valid.ravel()
    offsets, stride = member_offsets(window, padded.shape), padded[0].size
    margin = int(np.ravel_multi_index([side // 2 for side in window.shape], padded.shape))
    across, down = _chords(offsets, 1), _chords(offsets, stride)

    # The narrower the scores, the more a vector holds. The greatest marks invalid pixels.
    dtype = np.min_scalar_type(2 * len(offsets) + 2)
    class_cost = (_CLASS_COST + len(down)) * dtype.itemsize
    affordable = min((_SLIDING_COST + _RIM_COST * len(across)) // class_cost, 255)
    if (classes := _few_classes(flat, is_valid, affordable)) is None:
        classes, winners = np.unique(flat[is_valid]), np.zeros(flat.size, np.uint32)
        numbers = (classes.searchsorted(flat).astype(np.uint32) + 1) * is_valid
        _slide(numbers, across, margin, *np.zeros((3, len(classes) + 1), np.uint32), winners)
    else:
        scores, winners = ~is_valid * ~dtype.type(0), np.zeros(flat.size, np.uint8)
        is_class = np.empty_like(is_valid)
        sums, counts = np.zeros(flat.size + stride, dtype), np.empty(_TILE, dtype)
        for number, value in enumerate(classes, 1):
            np.logical_and(np.equal(flat, value, out=is_class), is_valid, out=is_class)
            _challenge(is_class.view(np.uint8), number, down, margin, sums, counts, scores, winners)
    paint(winners.astype(np.uint32, copy=False), np.concatenate([flat[:1], classes]), padded)
    return unpad(padded, window)


def _chords(offsets: np.ndarray, step: int) -> np.ndarray:
    """Return the first and the last offset of each run of members that lie `step` apart."""
    offsets = offsets[np.argsort(offsets % step, kind="stable")]
    breaks = np.flatnonzero(np.diff(offsets) != step)
    return np.column_stack([offsets[np.r_[0, breaks + 1]], offsets[np.r_[breaks, -1]]])


def _few_classes(values: np.ndarray, valid: np.ndarray, most: int) -> np.ndarray | None:
    """Return the classes in order, or None if there are too many. This beats sorting the pixels."""
    remaining, firsts = valid.copy(), list[int]()
    while remaining[first := int(remaining.argmax())]:
        if len(firsts) == most:
            return None
        firsts.append(first)
        remaining &= values != values[first]
    return np.sort(values[firsts])


@bare_kernel
def _challenge(
    is_class: np.ndarray,
    number: int,
    chords: np.ndarray,
    margin: int,
    sums: np.ndarray,
    counts: np.ndarray,
    scores: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Let one class take the pixels at which it beats the best so far. A centre wins as 0."""
    # `sums` leaves each pixel out and `through` takes it in. They may overflow: differences do not.
    through = sums[len(sums) - len(is_class) :]
    for i in range(len(is_class)):
        through[i] = sums[i] + is_class[i]
    for start in range(margin, len(is_class) - margin, len(counts)):
        length = min(len(counts), len(is_class) - margin - start)
        for x in range(length):
            counts[x] = 0
        for chord in range(len(chords)):
            above, below = sums[start + chords[chord, 0] :], through[start + chords[chord, 1] :]
            for x in range(length):
                counts[x] += below[x] - above[x]
        centre, best, winner = is_class[start:], scores[start:], winners[start:]
        for x in range(length):
            score, former = counts.dtype.type(2 * counts[x] + centre[x]), best[x]
            challenger = np.uint8(number * (centre[x] == 0))
            winner[x] ^= (winner[x] ^ challenger) * (score > former)
            best[x] = max(former, score)


@inlined
def _enter(
    number: int, counts: np.ndarray, present: np.ndarray, slots: np.ndarray, used: int
) -> int:
    if not counts[number]:
        present[used], slots[number] = number, used
        used += 1
    counts[number] += 1
    return used


@bare_kernel
def _slide(
    numbers: np.ndarray,
    chords: np.ndarray,
    margin: int,
    counts: np.ndarray,
    present: np.ndarray,
    slots: np.ndarray,
    winners: np.ndarray,
) -> None:
    """`present` lists the classes in the window, and `slots` says where in that list each is."""
    used = members = 0
    for chord in range(len(chords)):
        members += chords[chord, 1] - chords[chord, 0] + 1
        for number in numbers[margin + chords[chord, 0] : margin + chords[chord, 1]]:
            used = _enter(number, counts, present, slots, used)

    for i in range(margin, len(numbers) - margin):
        for chord in range(len(chords)):
            used = _enter(numbers[np.uint64(i + chords[chord, 1])], counts, present, slots, used)
        centre = numbers[i]
        # A centre with half of the votes cannot lose.
        if centre and 2 * counts[centre] < members - counts[0]:
            winner, most = np.uint32(0), counts[centre]
            for number in present[:used]:
                count = counts[number]
                if number and (count > most or (count == most and number < winner)):
                    winner, most = number, count
            winners[i] = winner
        for chord in range(len(chords)):
            number = numbers[np.uint64(i + chords[chord, 0])]
            counts[number] -= 1
            if not counts[number]:
                used -= 1
                present[slots[number]] = present[used]
                slots[present[used]] = slots[number]
