"""Writing a class map's colour table and class names where GDAL looks for them.

A TIFF holds a colour table for one band of uint8 or uint16. All else goes in GDAL's sidecar, the
`.aux.xml` file. Both are copies for other programs: the attributes are stored too.
"""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, parse, tostring

import xarray as xr
from rasterio.io import DatasetWriter

from distmorph.core.legend import COLOURS_ATTRIBUTE, LISTED_VALUES, Legend
from distmorph.core.warning import warn

_NO_COLOUR = (0, 0, 0, 0)
# XML cannot hold these, even escaped.
NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def write_colour_table(raster: DatasetWriter, image: xr.DataArray) -> None:
    """Give a TIFF its colour table, if it can hold one. Call this before writing pixels."""
    colours = _listable(image).colours
    if colours and _tiff_holds_colours(image):
        raster.write_colormap(1, colours)


def add_to_sidecar(sidecar: Path, image: xr.DataArray) -> None:
    """Put what a TIFF cannot hold in its sidecar, which GDAL may have begun."""
    legend, count = _listable(image), math.prod(image.shape[:-2])
    # GDAL shows no colour table in a TIFF of several bands, wherever it is kept.
    if _tiff_holds_colours(image) or count > 1:
        legend = Legend(names=legend.names)
    if legend.colours or legend.names:
        root = parse(sidecar).getroot() if sidecar.exists() else Element("PAMDataset")
        _describe_bands(root, legend, count)
        sidecar.write_bytes(tostring(root, "utf-8"))


def zarr_sidecars(dataset: xr.Dataset) -> dict[str, bytes]:
    """Return the sidecar of each class map in a store, by its path there."""
    files = {}
    for name, image in dataset.data_vars.items():
        legend = _listable(image)
        if image.ndim >= 2 and (legend.colours or legend.names):
            root, view = Element("PAMDataset"), f"({image.ndim - 1},{image.ndim - 2})"
            raster = SubElement(
                root, "DerivedDataset", name=f"AsClassicDataset{view} view of /{name}"
            )
            _describe_bands(SubElement(raster, "PAMDataset"), legend, math.prod(image.shape[:-2]))
            files[f"{name}/.zarray.aux.xml"] = tostring(root, "utf-8")
    return files


def _tiff_holds_colours(image: xr.DataArray) -> bool:
    return image.dtype.name in ("uint8", "uint16") and math.prod(image.shape[:-2]) == 1


def _listable(image: xr.DataArray) -> Legend:
    """Return the entries that GDAL can list. A mask made from a class map has no classes."""
    legend = Legend.of(image.attrs)
    if isinstance(image.attrs.get(COLOURS_ATTRIBUTE), dict) and not legend.colours:
        warn(
            f"attrs[{COLOURS_ATTRIBUTE!r}] is saved, but other programs will not show it; map each "
            "class to '#rrggbb', or to three or four whole numbers from 0 to 255"
        )
    values = LISTED_VALUES[: 0 if image.dtype == bool else 256**image.dtype.itemsize]
    return Legend(
        {value: colour for value, colour in legend.colours.items() if value in values},
        {value: name for value, name in legend.names.items() if value in values},
    )


def _describe_bands(root: Element, legend: Legend, count: int) -> None:
    for number in range(1, count + 1):
        band = root.find(f"PAMRasterBand[@band='{number}']")
        if band is None:
            band = SubElement(root, "PAMRasterBand", band=str(number))
        if legend.names:
            names = SubElement(band, "CategoryNames")
            for value in range(max(legend.names) + 1):
                SubElement(names, "Category").text = NOT_XML.sub(" ", legend.names.get(value, ""))
        if legend.colours:
            SubElement(band, "ColorInterp").text = "Palette"
            table = SubElement(band, "ColorTable")
            for value in range(max(legend.colours) + 1):
                parts = enumerate(legend.colours.get(value, _NO_COLOUR), 1)
                SubElement(table, "Entry", {f"c{place}": str(part) for place, part in parts})
