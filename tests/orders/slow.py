"""The papers' extrema, straight from their formulas, as picks for `reference.chain`."""

import math
from fractions import Fraction

import numpy as np


def best(members, greatest, score):
    return (max if greatest else min)(members, key=lambda member: (score(member[0]), member))


def first_in_scan(members, greatest):
    return (max if greatest else min)(members, key=lambda member: member[0])


def alpha_lexicographic(alpha):
    def is_less(a, b):
        if abs(a[0][0] - b[0][0]) > alpha:
            return a[0][0] < b[0][0]
        return (a[0][1:], a) < (b[0][1:], b)

    def pick(members, greatest):
        holder = members[0]
        for member in members[1:]:
            if is_less(holder, member) if greatest else is_less(member, holder):
                holder = member
        return holder

    return pick


def trimmed_by_distance(alphas):
    def pick(members, greatest):
        for key, alpha in enumerate(alphas[:-1]):
            values = [Fraction(keys[key]) for keys, _ in members]
            top, limit = (max if greatest else min)(values), max(values) - min(values)
            limit *= Fraction(str(alpha))
            members = [m for m, v in zip(members, values, strict=True) if abs(top - v) <= limit]
        return best(members, greatest, lambda keys: keys[-1])

    return pick


def spectral_angle(a, b):
    if not any(a) or not any(b):
        return math.pi / 2 if any(a) or any(b) else 0
    cosine = sum(x * y for x, y in zip(a, b, strict=True)) / (math.hypot(*a) * math.hypot(*b))
    return math.acos(max(-1, min(cosine, 1)))


def cumulative(distance):
    def pick(members, greatest):
        return best(members, greatest, lambda a: math.fsum(distance(a, b) for b, _ in members))

    return pick


def adaptive_priority(beta, means):
    def pick(members, greatest):
        local = np.mean([keys for keys, _ in members], axis=0)
        priority = sorted(range(len(means)), key=lambda k: -beta * means[k] - (1 - beta) * local[k])
        return best(members, greatest, lambda keys: [keys[key] for key in priority])

    return pick


def corrected_marginal(covariance):
    inverse = np.linalg.inv(covariance)

    def pick(members, greatest):
        target = (np.max if greatest else np.min)([keys for keys, _ in members], axis=0)
        sign = -1 if greatest else 1
        return best(members, greatest, lambda v: sign * (v - target) @ inverse @ (v - target))

    return pick
