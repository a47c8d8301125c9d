"""The most frequent class under a window, in any number of dimensions.

Few classes are counted one at a time, in sums that vectorise. Many classes, or a large window, go
through a histogram that slides along the flattened image and changes only at the window's rim.
Either way a class scores twice its count, plus one if it is the centre's, and the least wins a tie.
"""

import numpy as np

from distmorph.kernels.arrays import member_offsets, pad_for, unpad
from distmorph.kernels.classes.painting import class_bits, paint
from distmorph.kernels.compiler import bare_kernel, inlined, kernel

_TOP_SCORE = 2**16 - 1
_TILE = 2048
# Costs a pixel, in additions of one member for one class.
_CLASS_COST, _SLIDING_COST, _RIM_COST = 8, 1200, 100


def most_frequent(values: np.ndarray, valid: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the majority under a centred window. Invalid pixels stay as they are."""
    padded, is_valid = (np.ascontiguousarray(pad_for(a, window, 0)) for a in (values, valid))
    flat, is_valid = class_bits(padded).view(values.dtype).ravel(), is_valid.ravel()
    offsets = member_offsets(window, padded.shape)
    margin = int(np.ravel_multi_index([side // 2 for side in window.shape], padded.shape))
    breaks = np.flatnonzero(np.diff(offsets) > 1)
    chords = np.stack([offsets[np.r_[0, breaks + 1]], offsets[np.r_[breaks, -1]]], axis=1)

    most = (_SLIDING_COST + _RIM_COST * len(chords)) // (len(offsets) + _CLASS_COST)
    classes = _few_classes(flat, is_valid, most if 2 * len(offsets) + 1 < _TOP_SCORE else 0)
    winners = np.zeros(flat.size, np.uint32)
    if classes is None:
        classes = np.unique(flat[is_valid])
        numbers = (classes.searchsorted(flat).astype(np.uint32) + 1) * is_valid
        _slide(numbers, len(classes), chords, margin, winners)
    else:
        scores, counts = ~is_valid * np.uint16(_TOP_SCORE), np.empty(_TILE, np.uint16)
        for number, value in enumerate(classes, 1):
            is_class = ((flat == value) & is_valid).view(np.uint8)
            _challenge(is_class, number, offsets, margin, counts, scores, winners)
    paint(winners, np.concatenate([flat[:1], classes]), padded)
    return unpad(padded, window)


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
    offsets: np.ndarray,
    margin: int,
    counts: np.ndarray,
    scores: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Let one class take the pixels at which it beats the best so far. A centre wins as 0."""
    for start in range(margin, len(is_class) - margin, len(counts)):
        length = min(len(counts), len(is_class) - margin - start)
        for x in range(length):
            counts[x] = 0
        for offset in offsets:
            member = is_class[start + offset :]
            for x in range(length):
                counts[x] += member[x]
        centre, best, winner = is_class[start:], scores[start:], winners[start:]
        for x in range(length):
            score = np.uint16(2 * counts[x] + centre[x])
            challenger = np.uint32(0 if centre[x] else number)
            winner[x] = challenger if score > best[x] else winner[x]
            best[x] = max(best[x], score)


@inlined
def _enter(
    number: int, counts: np.ndarray, present: np.ndarray, slots: np.ndarray, used: int
) -> int:
    if not counts[number]:
        present[used], slots[number] = number, used
        used += 1
    counts[number] += 1
    return used


@kernel
def _slide(
    numbers: np.ndarray, classes: int, chords: np.ndarray, margin: int, winners: np.ndarray
) -> None:
    """`present` lists the classes in the window, and `slots` says where in that list each is."""
    counts = np.zeros(classes + 1, np.int32)
    present, slots = np.empty(classes + 1, np.uint32), np.empty(classes + 1, np.uint32)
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
