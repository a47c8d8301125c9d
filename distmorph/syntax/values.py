"""Numbers and lists as people type them, in an option or as a value in a workflow."""

import re
from typing import Any

_WORD = re.compile(r"[^\s,;]+")
_INTEGER = re.compile(r"[-+]?[0-9]{1,40}")
_REAL = re.compile(r"[-+]?((\.[0-9]+|[0-9]+\.?[0-9]*)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)


def read_numbers(value: Any) -> Any:
    """Return the number or the list of numbers that text spells, and anything else as it is.

    Examples
    --------
    >>> [read_numbers(value) for value in ("4", "nan", "2,4", "2 4", ["0.5", 1], "1-103,109")]
    [4, nan, [2, 4], [2, 4], [0.5, 1], '1-103,109']
    """
    if isinstance(value, list):
        # To YAML, [2 4 6] is a list of one text.
        is_one_text = len(value) == 1 and isinstance(value[0], str)
        items = [read_numbers(item) for item in value]
        return items[0] if is_one_text and isinstance(items[0], list) else items
    if not isinstance(value, str):
        return value
    numbers = [_number(word) for word in _WORD.findall(_unbracketed(value))]
    if not numbers or any(isinstance(number, str) for number in numbers):
        return value
    return numbers if len(numbers) > 1 or "," in value else numbers[0]


def read_list(value: Any) -> list[Any]:
    """Return a list of names and whole numbers, however it was written. One item stays as it is.

    Examples
    --------
    >>> [read_list(value) for value in ("4 3 2", "near infrared, 1-5, 0.45, 7", "90 m", "4", 4)]
    [[4, 3, 2], ['near infrared', '1-5', '0.45', 7], ['90 m'], ['4'], [4]]
    """
    if hasattr(value, "tolist"):  # from NumPy
        value = value.tolist()
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple | range) else [value]
    if isinstance(read_numbers(value), list):
        words = _WORD.findall(_unbracketed(value))
    elif "," in value:
        words = [word.strip() for word in _unbracketed(value).split(",") if word.strip()]
    else:
        return [value]
    return [int(word) if _INTEGER.fullmatch(word) else word for word in words]


def _unbracketed(text: str) -> str:
    found = re.fullmatch(r"\s*[\[(]([^][()]*)[\])]\s*", text)
    return found[1] if found else text


def _number(word: str) -> int | float | str:
    plain = word.replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(plain):
        return int(plain)
    return float(plain) if _REAL.fullmatch(plain) else word
