"""Settings of spaces and orders that are one number, or one for each key."""

from typing import Any

from distmorph.core.errors import DistmorphError
from distmorph.core.plain import to_plain


def shares(alpha: object) -> Any:
    """Return α as one share in (0, 1], or a list of them."""
    alpha = to_plain(alpha)
    listed = alpha if isinstance(alpha, list) else [alpha]
    if not listed or not all(
        isinstance(s, int | float) and s is not True and 0 < s <= 1 for s in listed
    ):
        raise DistmorphError(
            f"alpha must be a number in (0, 1], or one for each key, not {alpha!r:.200}"
        )
    return list(map(float, alpha)) if isinstance(alpha, list) else float(alpha)


def for_each_key(setting: Any, keys: int, name: str) -> list[Any]:
    """Repeat a single number for each key, or check that a list has one entry a key."""
    if not isinstance(setting, list):
        return [setting] * keys
    if len(setting) != keys:
        raise DistmorphError(f"{name} lists {len(setting)} values for {keys} keys; give one a key")
    return setting
