"""Telling a Zarr output that has lost chunks from a whole copy that never stored them.

distmorph stores every chunk. xarray's copy of the store has the same metadata, but omits the chunks
that hold only the fill value. So outputs say that they are complete in a place that it does not
copy: beside the entries of the consolidated metadata.
"""

import json
from pathlib import Path

CONSOLIDATED = ".zmetadata"
_KEY = "distmorph_stores_every_chunk"


def promising_every_chunk(consolidated: bytes) -> bytes:
    """Return consolidated metadata with the promise added."""
    return json.dumps(json.loads(consolidated) | {_KEY: True}).encode()


def promises_every_chunk(store: Path) -> bool:
    file = store / CONSOLIDATED
    return file.is_file() and _KEY in json.loads(file.read_bytes())
