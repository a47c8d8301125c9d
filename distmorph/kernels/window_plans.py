"""Breaking a window into a few steps, each of which is the minimum of some shifted rows.

A window is a set of chords, the runs of members in its rows. Taking them from the longest to the
shortest, one row of partial minima is widened by the difference in length and then lowered by the
next chords' rows, as in Horner's rule. That costs the window's height.

A slanted line is as high as it is long, but repeats itself. So its commonest pair of neighbours
becomes a step, again and again, as in Larsson and Moffat's Re-Pair. That costs about the logarithm
of its length, at any angle.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# What a term reads, beside the steps, which count from 0.
IMAGE, COLUMN_MINIMA = -1, -2
_MOST_SHIFTS = 5
_LEAST_VAN_HERK_HEIGHT = 7
# What a step costs beside its terms, counted in terms.
_STEP_COST = 3


class Term(NamedTuple):
    """The row that a source gave `age` rows ago, read from `shift` columns to the right."""

    source: int
    age: int
    shift: int


Plan = list[list[Term]]


def plan_for(window: np.ndarray) -> Plan:
    """Return steps of which the last gives the minimum under the window, up to its last row."""
    height, width = window.shape
    if height >= _LEAST_VAN_HERK_HEIGHT and window.all():
        return _by_chords([(width, Term(COLUMN_MINIMA, 0, 0))])
    rows, edges = (each.tolist() for each in np.diff(window, prepend=False, append=False).nonzero())
    runs = zip(rows[::2], edges[::2], edges[1::2], strict=True)
    plans = [_by_chords([(end - x, Term(IMAGE, height - 1 - y, x)) for y, x, end in runs])]
    if np.count_nonzero(window) < height + width:
        plans.append(_by_repeats(window))
    return min(plans, key=lambda plan: sum(_STEP_COST + len(terms) for terms in plan))


def _by_chords(chords: list[tuple[int, Term]]) -> Plan:
    """Plan from each chord's length and first member."""
    plan: Plan = []
    terms: list[Term] = []
    lengths = sorted({length for length, _ in chords}, reverse=True)
    for length, shorter in pairwise([*lengths, 1]):
        terms += [first for own, first in chords if own == length]
        covered, wanted = 1, length - shorter + 1
        while covered < wanted:
            if len(terms) > 1:
                plan.append(terms)
                terms = [Term(len(plan) - 1, 0, 0)]
            source, age, shift = terms[0]
            wider = min(covered * _MOST_SHIFTS, wanted)
            shifts = [*range(0, wider - covered, covered), wider - covered]
            terms = [Term(source, age, shift + more) for more in shifts]
            covered = wider
    return [*plan, terms]


def _by_repeats(window: np.ndarray) -> Plan:
    plan: Plan = []
    terms = [Term(IMAGE, age, x) for age, x in np.argwhere(window[::-1]).tolist()]
    while len(terms) > 1:
        ((pair, _),) = Counter(map(_as_step, terms, terms[1:])).most_common(1)
        fewer: list[Term] = []
        for term in terms:
            if fewer and _as_step(fewer[-1], term) == pair:
                fewer[-1] = Term(len(plan), fewer[-1].age, min(fewer[-1].shift, term.shift))
            else:
                fewer.append(term)
        if len(terms) - len(fewer) <= _STEP_COST + len(pair):
            break
        plan.append(list(pair))
        terms = fewer
    return [*plan, terms]


def _as_step(newer: Term, older: Term) -> tuple[Term, ...]:
    """Return two terms as they lie to each other, wherever they are."""
    left = min(newer.shift, older.shift)
    return tuple(Term(t.source, t.age - newer.age, t.shift - left) for t in (newer, older))
