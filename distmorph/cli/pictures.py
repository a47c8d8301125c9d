"""Writing a command's picture."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.core.lineage import sources_of
from distmorph.display.figures import require_matplotlib
from distmorph.io.location import Location
from distmorph.io.writing.protection import Protected

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_picture_path(path: Path, image: xr.DataArray, overwrite: bool) -> None:
    """Refuse, before any work, a path that is not for a PNG, is an input, or is taken."""
    if path.suffix.lower() != ".png":
        raise DistmorphError(f"the picture is a PNG, so its name must end in .png, not {path}")
    Protected(sources_of(image)).refuse(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} already exists; replace it with --overwrite")


@contextmanager
def drawing() -> Iterator[None]:
    """Draw with no screen, and close the figures afterwards."""
    require_matplotlib()
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    try:
        yield
    finally:
        plt.close("all")


def write_picture(figure: "Figure", path: Path) -> None:
    """Write a PNG that appears whole or not at all."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=150, bbox_inches="tight")
    Location.of(path).save(file.getvalue())
