"""Reading the colour table and class names of a raster."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from xml.etree import ElementTree

import rasterio
import rasterio.shutil
from rasterio.io import MemoryFile

from distmorph.core.errors import DistmorphError
from distmorph.core.legend import LISTED_VALUES, Colour, Legend
from distmorph.io.reading.layer import Layer

# GDAL's codes for the type and the use of a column in an attribute table.
_TEXT, _NAME, _VALUE = "2", "2", "5"


def read_legend(dataset: rasterio.DatasetReader, number: int, is_palette: bool) -> Legend:
    """Return the legend of a band. GDAL's own fields overrule our tags, being open to editing."""
    colours: dict[int, Colour] = {}
    if is_palette:
        with suppress(ValueError):  # a palette band may still lack its table
            colours = dataset.colormap(number)
    if dataset.count > 1 and not colours:
        return Legend()
    tagged = Legend.of(dataset.tags())
    # These keep names in a sidecar, and to look for one can cost requests.
    is_bare = dataset.driver in ("GTiff", "JP2OpenJPEG") and len(dataset.files) == 1
    names = ({} if is_bare else _names(dataset, number)) or tagged.names
    names = {v: name for v, name in tagged.names.items() if v not in LISTED_VALUES} | {**names}
    # The tag is the more exact: a TIFF's table has no gaps and no opacity.
    is_edited = any(colours.get(v, c)[:3] != c[:3] for v, c in tagged.colours.items())
    if tagged.colours and not is_edited:
        return Legend(tagged.colours, names)
    return Legend(_without_padding(colours, names), names)


def legend_attrs(layers: Sequence[Layer]) -> dict[str, str]:
    """Return the legend of an image of one band. Palette indexes cannot be one of several."""
    bands = [(layer, band) for layer in layers for band in layer.bands]
    if len(bands) == 1:
        return bands[0][1].legend.attrs
    for layer, band in bands:
        if band.legend.is_palette:
            raise DistmorphError(
                f"{layer.source} holds palette indexes, whose order means nothing, so it cannot be "
                "one band of several; open it alone, or convert it with "
                "`gdal_translate -expand rgba`"
            )
    return {}


def _without_padding(colours: Mapping[int, Colour], names: Mapping[int, str]) -> dict[int, Colour]:
    """Drop the black that fills a TIFF's table up. The first of it may be a class's."""
    last = max((value for value, colour in colours.items() if any(colour[:3])), default=0)
    return {v: colour for v, colour in colours.items() if v <= last + 1 or v in names}


def _names(dataset: rasterio.DatasetReader, number: int) -> dict[int, str]:
    """Return category names, or those of an attribute table. rasterio shows them only in a VRT."""
    with MemoryFile(ext=".vrt") as file:
        rasterio.shutil.copy(dataset, file.name, driver="VRT")
        root = ElementTree.fromstring(file.read().decode(errors="replace"))
    band = f"VRTRasterBand[@band='{number}']"
    categories = enumerate(root.iterfind(f"{band}/CategoryNames/Category"))
    names = {value: category.text for value, category in categories if category.text}
    table = root.find(f"{band}/GDALRasterAttributeTable")
    return names if names or table is None else _tabled_names(table)


def _tabled_names(table: ElementTree.Element) -> dict[int, str]:
    """Return the names in an attribute table. Without a column of values, rows count from 0."""
    values, texts = None, list[int]()
    for place, column in enumerate(table.iterfind("FieldDefn")):
        title, use = column.findtext("Name", ""), column.findtext("Usage")
        if use == _VALUE or title.lower() == "value":
            values = place
        elif use == _NAME:
            texts.insert(0, place)
        elif column.findtext("Type") == _TEXT and re.search("class|name|label", title.lower()):
            texts.append(place)
    names = {}
    for place, row in enumerate(table.iterfind("Row") if texts else ()):
        cells = [cell.text or "" for cell in row]
        value = str(place) if values is None else cells[values]
        if value.removeprefix("-").isdecimal() and cells[texts[0]]:
            names[int(value)] = cells[texts[0]]
    return names
