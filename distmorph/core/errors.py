"""The error that bad input raises."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 32


class DistmorphError(ValueError):
    """Input that distmorph cannot use. The message names the cause and the fix.

    Trouble with the file system raises Python's own `OSError` and its kinds instead.

    Examples
    --------
    >>> import distmorph as dm
    >>> try:
    ...     dm.disk(-1)
    ... except dm.DistmorphError as error:
    ...     print(error)
    the radius must be a whole number from 0 to 1024, not -1
    """


def unknown(kind: str, name: object, known: Iterable[object]) -> DistmorphError:
    """Return the error for a name that is not among `known`, with the nearest one."""
    choices = [str(choice) for choice in known]
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f"did you mean {by_lower_case[nearest[0]]!r}? Choose" if nearest else "choose"
    listed = ", ".join(choices[:_MOST_LISTED]) + (", ..." if len(choices) > _MOST_LISTED else "")
    return DistmorphError(f"unknown {kind} {name!r}; {hint} from: {listed}")
