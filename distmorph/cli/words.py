"""Putting the words of a command as people type them into the form that Typer parses."""

import os
import re
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from distmorph.core.errors import DistmorphError
from distmorph.core.units import is_unit

_OUTPUT = "--output"
_NUMBER = re.compile(r"-?\.?\d")
_SIGN_OF_A_PATH = re.compile(r"[/\\*?:=]|\.[a-z]", re.IGNORECASE)


@dataclass
class Words:
    """A command's words, sorted into options and arguments."""

    options: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    is_output_named: bool = False

    def for_typer(self) -> list[str]:
        return [*self.options, "--", *self.arguments]


def takes_output(parameters: Sequence[Any]) -> bool:
    """Tell whether a command's last argument says where to write."""
    return any(each.param_type_name == "argument" and each.name in ("output", "folder")
               for each in parameters)  # fmt: skip


def sort_words(typed: Sequence[str], parameters: Sequence[Any]) -> Words:
    """Join `--radii 2 4 6` into one value, and make `--output OUT` the last argument."""
    # The options that take a value.
    known = {
        flag: each
        for each in parameters
        if each.param_type_name == "option" and not each.is_flag
        for flag in each.opts
    }
    has_output, has_format = takes_output(parameters), "--format" in " ".join(typed)
    words, outputs, seen = Words(), [], set()
    left = deque(typed)
    while left:
        word = left.popleft()
        flag, has_value, value = word.partition("=")
        flag = _OUTPUT if flag == "-o" else flag
        if word == "--":
            words.arguments += left
            break
        if flag not in known and not (flag == _OUTPUT and has_output):
            (words.options if _is_flag(word) else words.arguments).append(word)
            continue
        if not has_value:
            if not left or left[0].startswith("--"):
                raise DistmorphError(f"{word} needs a value (see --help)")
            value = left.popleft()
        if flag not in known:
            outputs.append(value)
            continue
        value = _with_unit(value, left)
        if re.search("LIST|VALUE|,", known[flag].metavar):
            needs_operator = parameters[0].name == "operator" and not words.arguments
            while left and _continues_list(left, needs_operator, has_format):
                value = _with_unit(f"{value.rstrip(',')},{left.popleft().lstrip(',')}", left)
        elif left and left[0].isdecimal() and not (has_format or os.path.lexists(left[0])):
            raise DistmorphError(f"{flag} takes one value, not {value} {left[0]} (see --help)")
        if flag in seen and not known[flag].multiple:
            warnings.warn(f"{flag} is given more than once; only the last counts", stacklevel=1)
        seen.add(flag)
        words.options += [flag, value]
    if len(outputs) > 1:
        raise DistmorphError(f"{_OUTPUT} is given more than once; keep one")
    words.arguments += outputs
    words.is_output_named = bool(outputs)
    return words


def _with_unit(value: str, left: deque[str]) -> str:
    """Join `90 m`, typed without quotes, into one word."""
    is_split = left and value[-1:].isdecimal() and is_unit(left[0].partition(",")[0])
    if not is_split or os.path.lexists(left[0]):
        return value
    return _with_unit(value + left.popleft(), left)


def _is_flag(word: str) -> bool:
    return word.startswith("-") and len(word) > 1


def _continues_list(left: Sequence[str], needs_operator: bool, has_format: bool) -> bool:
    """Tell whether the next word is one more item of a list, and neither option nor argument."""
    word = left[0]
    if _SIGN_OF_A_PATH.search(word) or os.path.lexists(word):
        return False
    if _NUMBER.match(word):
        return True
    # With --format, OUT needs no ending. It is then a bare word that no path follows.
    may_be_output = has_format and not any(map(_SIGN_OF_A_PATH.search, left))
    return not (_is_flag(word) or needs_operator or may_be_output)
