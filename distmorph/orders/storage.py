"""The file that a fitted order is kept in."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from distmorph.core.errors import DistmorphError
from distmorph.files import write_whole
from distmorph.orders.edits import fit_digests, refuse_edits

FORMAT, VERSION = "distmorph-order", 1
_MOST_BYTES = 2**30
Built = TypeVar("Built")


def write_record(record: dict[str, Any], path: str | os.PathLike[str], overwrite: bool) -> None:
    """Write an order's record in one step, so that a failure leaves no half of a file."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists; replace it with overwrite=True or --overwrite")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    document = {"format": FORMAT, "version": VERSION, "order": record}
    # Beside the record, so that it changes no fingerprint and release 0.1.0 passes over it.
    text = json.dumps(document | {"digests": fit_digests(record)}, indent=1)
    write_whole(path, f"{text}\n".encode(), scratch=path.parent)


def read_record(path: str | os.PathLike[str], build: Callable[[Any], Built]) -> Built:
    """Read an order's record and build from it, naming the file in any refusal."""
    path = Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"there is no order file {path}; make one with `distmorph fit`")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError("it is too large")
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise ValueError(f"its format is {document['format']!r}")
        if document["version"] > VERSION:
            raise DistmorphError(
                f"its version is {document['version']}, and this distmorph reads up to {VERSION}; "
                "upgrade distmorph"
            )
        built = build(document["order"])
        refuse_edits(document["order"], built, document.get("digests"))
        return built
    except DistmorphError as error:
        raise DistmorphError(f"cannot load {path}: {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise DistmorphError(
            f"{path} is not an order file, or is damaged ({error}); make one with `distmorph fit`"
        ) from None
