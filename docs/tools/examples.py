"""The Python examples and `distmorph` commands of the README and the manual.

A page's examples run in order, among the files of `sample_files`. One that cannot run there has the
line `<!-- not run: WHY -->` above its fence. A picture belongs to the last example above it.
"""

import re
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import distmorph as dm
from distmorph.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
_FENCE = re.compile(r"(<!-- not run: .+? -->\s*)?^ *```(python|sh|bash)\n((?s:.*?))^ *```", re.M)
_PICTURE = re.compile(r"!\[[^]]*\]\((?:docs/)?images/([\w.-]+)\)")


class Example(NamedTuple):
    code: str  # padded, so that errors give the page's own lines
    pictures: list[str]


def examples(page: Path) -> list[Example]:
    """Return a page's runnable examples as Python, each with the pictures that follow it."""
    text = page.read_text(encoding="utf-8")
    runnable = [
        (found, code)
        for found in _FENCE.finditer(text)
        if not found[1] and (code := _as_python(found[2], textwrap.dedent(found[3])))
    ]
    ends = [found.start() for found, _ in runnable[1:]] + [len(text)]
    return [
        Example(
            "\n" * text.count("\n", 0, found.start(3)) + code,
            _PICTURE.findall(text, found.end(), end),
        )
        for (found, code), end in zip(runnable, ends, strict=False)
    ]


def run_page(page: Path) -> Iterator[tuple[Example, dict[str, Any]]]:
    """Run a page's examples in the current folder, and yield each with the variables so far."""
    variables: dict[str, Any] = {"run": _run_command}
    # The manual's first page says that these are taken for granted.
    if page.name != "README.md":
        variables |= {"dm": dm, "np": np, "xr": xr, "scene": dm.open_image("scene.tif")}
    for example in examples(page):
        exec(compile(example.code, page, "exec"), variables)
        yield example, variables


def _as_python(language: str, code: str) -> str:
    if language == "python":
        return code
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
    return "".join(f"run({words[1:]})\n" for words in lines if words[:1] == ["distmorph"])


def _run_command(arguments: list[str]) -> None:
    assert main(arguments) == 0
