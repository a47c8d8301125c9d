"""A Griffe extension that shows NumPy-style docstrings as they are written.

Griffe's own parser gives every name in "image, footprint, order" the type and default of the first.
"""

import re
from typing import Any

import griffe

import distmorph

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*?)(?: : (.*))?((?:\n    .*)*)$", re.MULTILINE)
_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class PlainSections(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            summary, *sections = _HEADING.split(obj.docstring.value)
            pairs = zip(sections[::2], sections[1::2], strict=True)
            obj.docstring.value = "\n\n".join([summary, *(_section(*pair) for pair in pairs)])


def _section(heading: str, body: str) -> str:
    if heading in ("Parameters", "Attributes", "Raises"):
        body = _ENTRY.sub(_entry, body)
    elif heading == "See Also":
        body = _ENTRY.sub(_related, body)
    elif heading == "Returns":
        body = re.sub(r"^(\S.*\w\)?)\n    ", r"\1. ", body, flags=re.MULTILINE)
    elif heading == "Examples":
        body = _EXAMPLE.sub(r"```pycon\n\g<0>\n```", body)
    return f"**{heading}**\n\n{body}"


def _entry(found: re.Match[str]) -> str:
    names, kind, text = found.groups()
    return f"- `{names}`" + (f" ({kind})" if kind else "") + (f":{text}" if text else "")


def _related(found: re.Match[str]) -> str:
    names, text, more = found.groups()
    links = (
        f"[`{name}`][distmorph.{name}]" if name in distmorph.__all__ else f"`{name}`"
        for name in names.split(", ")
    )
    return "- " + ", ".join(links) + (f": {text or ''}{more}" if text or more else "")
