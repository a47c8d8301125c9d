"""Small files on disk that appear whole or not at all."""

import uuid
from pathlib import Path

DRAFT_SUFFIX = ".draft"


def write_whole(path: Path, data: bytes, scratch: Path) -> None:
    """Write a draft in the folder `scratch`, on the same disk, and rename it to `path`."""
    draft = scratch / f"{uuid.uuid4().hex}{DRAFT_SUFFIX}"
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
