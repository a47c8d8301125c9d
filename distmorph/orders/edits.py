"""Noticing that an order file's arguments are no longer those that its fit was made with."""

import hashlib
import json
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from distmorph.core.errors import DistmorphError

Record = Mapping[str, Any]

_ONE_A_KEY = ("alphas", "mean", "means", "whitening")


def fit_digests(record: Record) -> list[str]:
    """Return a digest of each order or space that has a fit, with all that is inside it."""
    inner = [digest for part in _inner(record).values() for digest in fit_digests(part)]
    return inner if record["fitted"] is None else [*inner, _digest(record)]


def refuse_edits(record: Record, built: Any, digests: Collection[str] | None) -> None:
    """Refuse a fit that belongs to other arguments. Files from release 0.1.0 have no digests."""
    for name, part in _inner(record).items():
        # A constructor may have wrapped the space that it was given.
        inside = next(each for each in getattr(built, name).walk() if each.kind() == part["name"])
        refuse_edits(part, inside, digests)
    fit = record.get("fitted")
    if fit is None:
        return
    if built.needs_fit:
        is_changed = digests is not None and _digest(record) not in digests
        if is_changed or not built.is_fitted or not _agrees(built, fit):
            raise DistmorphError(
                f"{built.kind()} was edited after its fit, which no longer belongs to it; "
                "undo the edit, or give the new arguments to `distmorph fit`"
            )
    elif built.kind() == "alpha-trimmed" and fit["alphas"] != built.alphas_for(fit["bands"]):
        warnings.warn(
            f"alpha was edited after this order's fit; {built.alpha} is used, not the saved alphas",
            stacklevel=2,
        )


def _inner(record: Record) -> dict[str, Record]:
    return {
        name: value
        for name, value in record["arguments"].items()
        if isinstance(value, Mapping) and "arguments" in value
    }


def _digest(part: Record) -> str:
    # Other programs' JSON writes 1.0 as 1, and may sort the keys.
    plain = json.loads(json.dumps(part), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _agrees(built: Any, fit: Record) -> bool:
    """Tell whether these arguments could have given the fit, as far as the fit alone shows."""
    if not built.is_described:
        return True
    keys = len(built.space.key_names(fit["bands"]))
    if any(len(fit[name]) != keys for name in fit.keys() & _ONE_A_KEY):
        return False
    if "alphas" in fit:
        variances = np.array(fit.get("variances", np.nan))
        spreads = variances if built.alpha == "pca" else np.sqrt(variances)
        return not spreads.any() or np.allclose(fit["alphas"], 1 - spreads / spreads.sum())
    if "loadings" in fit:
        return len(fit["loadings"]) == min(built.components_kept(np.array(fit["variances"])), keys)
    if "starts" in fit:
        starts, most = fit["starts"], built.alpha
        low, high = built.span or (starts[0], starts[-1])
        least = most if built.priority == "constant" else 1
        has_span = starts[0] == low and 0 <= high - starts[-1] < most
        return has_span and all(least <= size <= most for size in np.diff(starts))
    return True
