"""What was understood of an image, in words."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.utils import format_bytes
from rasterio.crs import CRS

from distmorph.core.band_attributes import BAND_ATTRIBUTE_COORDINATES
from distmorph.core.conventions import read_provenance
from distmorph.core.legend import Legend
from distmorph.core.secrets import redact
from distmorph.io.reading.grids import describe_sizes, mapping_attributes, stored_transform
from distmorph.io.reading.layer import Layer

_MOST_LISTED = 12


def summarise(
    image: xr.DataArray, layers: Sequence[Layer], stored: Sequence[Layer]
) -> Iterator[tuple[str, str]]:
    """Yield headings and their text for `image`, made of `layers` out of all those `stored`."""
    yield "file", _listed(dict.fromkeys(str(layer.source) for layer in layers))
    yield "format", _listed(dict.fromkeys(layer.format for layer in layers))
    yield "axes", describe_sizes(image.sizes)
    yield from _labels(image, layers, stored)
    yield from _left_out(layers, stored)
    dtypes = dict.fromkeys(band.dtype.name for layer in layers for band in layer.bands)
    yield "dtype", image.dtype.name + (f", from {_listed(dtypes)}" if len(dtypes) > 1 else "")
    yield "size", format_bytes(image.nbytes)
    for name in ("scale_factor", "scales", "add_offset", "offsets", "units"):
        if name in image.attrs:
            yield name, _listed(np.ravel(image.attrs[name]))
    legend = Legend.of(image.attrs)
    if legend.names:
        yield "classes", _listed(f"{value} {name}" for value, name in legend.names.items())
    if legend.colours:
        yield "colours", "a colour table"
    yield "validity", _validity(image, layers)
    yield from _grid(layers[0].grid)
    blocks = (describe_sizes(dict(zip(layer.sizes, layer.blocks, strict=True))) for layer in layers)
    yield "blocks", _listed(dict.fromkeys(blocks))
    chunk = {axis: sizes[0] for axis, sizes in image.chunksizes.items()}
    yield "chunks", f"{image.data.npartitions} of {describe_sizes(chunk)}"
    yield from _provenance(image.attrs)


def _labels(
    image: xr.DataArray, layers: Sequence[Layer], stored: Sequence[Layer]
) -> Iterator[tuple[str, str]]:
    plane = list(layers[0].sizes)[-2:]
    for name, coord in image.coords.items():
        if coord.ndim != 1 or coord.dims[0] in plane or name in BAND_ATTRIBUTE_COORDINATES:
            continue
        if name != "band":
            yield str(name), _listed(coord.to_numpy())
        elif len(stored) == 1 and all(band.name is None for band in layers[0].bands):
            # As `bands` takes them, which is not 1 to n once some are left out.
            yield "bands", _listed(band.label for layer in layers for band in layer.bands)
        else:
            yield "bands", _listed(coord.to_numpy())


def _left_out(layers: Sequence[Layer], stored: Sequence[Layer]) -> Iterator[tuple[str, str]]:
    read = {(layer.source, layer.name, band.index) for layer in layers for band in layer.bands}
    by_reason: dict[str, list[object]] = {}
    for layer in stored:
        for band in layer.bands:
            if band.left_out and (layer.source, layer.name, band.index) not in read:
                by_reason.setdefault(band.left_out, []).append(band.label)
    for reason, names in by_reason.items():
        yield "left out", f"{_listed(names)} ({reason})"


def _validity(image: xr.DataArray, layers: Sequence[Layer]) -> str:
    bands = [band for layer in layers for band in layer.bands]
    marks = [
        " or ".join(str(v) for v in band.nodata if not np.isnan(v)) or "none" for band in bands
    ]
    rules = list(dict.fromkeys(layer.mask for layer in layers if layer.mask))
    if len(set(marks)) > 1:
        rules.append(f"nodata by band ({_listed(marks)})")
    elif marks[0] != "none":
        rules.append(f"nodata {marks[0]}")
    ranges = dict.fromkeys(band.valid_range for band in bands if band.valid_range)
    rules += [f"valid range {low} to {high}" for low, high in ranges]
    if image.dtype.kind == "f":
        rules.append("NaN")
    return f"marked by {', '.join(rules)}" if rules else "every pixel is valid"


def _grid(grid: xr.Dataset) -> Iterator[tuple[str, str]]:
    crs, transform, recorded = grid.rio.crs, stored_transform(grid), mapping_attributes(grid)
    if crs:
        yield "CRS", _crs_name(crs)
    facts = []
    if transform:
        a, b, c, d, e, f = (f"{term:.12g}" for term in transform[:6])
        rotation = f", rotated ({b}, {d})" if transform.b or transform.d else ""
        facts.append(f"origin ({c}, {f}), pixel ({a}, {e}){rotation}")
    if "gcps" in recorded:
        facts.append(f"{len(grid.rio.get_gcps())} ground control points")
    if "rpcs" in recorded:
        facts.append("RPCs")
    has_coords = {"x", "y"} <= grid.coords.keys()
    yield "grid", "; ".join(facts) or ("x and y coordinates" if has_coords else "not georeferenced")


def _crs_name(crs: CRS) -> str:
    """Name a CRS by its code. One that merely has a code's definition is said to match it."""
    name = crs.to_wkt().split('"')[1]
    if exact := crs.to_authority(confidence_threshold=100):
        return f"{name} ({':'.join(exact)})"
    is_nameless = name.lower() in ("", "unnamed", "unknown", "undefined")
    if alike := crs.to_authority():
        known = CRS.from_authority(*alike).to_wkt().split('"')[1]
        return f"{known if is_nameless else name} (matches {':'.join(alike)})"
    return (is_nameless and crs.to_proj4().replace("=True", "")) or name


def _provenance(attrs: Mapping[Any, Any]) -> Iterator[tuple[str, str]]:
    steps = read_provenance(attrs)["steps"]
    if not steps:
        yield "provenance", "none"
    for number, step in enumerate(steps, 1):
        text = _call(step.get("operator"), step.get("arguments") or {})
        if step.get("order"):
            text += f" under {_brief(step['order'])}"
        yield "provenance" if number == 1 else "", redact(f"{number}. {text}")


def _call(name: object, arguments: Mapping[str, Any]) -> str:
    given = (f"{key}={_brief(value)}" for key, value in arguments.items() if value is not None)
    return f"{name}({', '.join(given)})"


def _brief(value: Any) -> str:
    if isinstance(value, dict) and isinstance(value.get("arguments"), dict):
        return _call(value.get("name"), value["arguments"])
    return textwrap.shorten(json.dumps(value, ensure_ascii=False), 60, placeholder=" ...")


def _listed(values: Iterable[object]) -> str:
    texts = [str(value) for value in values]
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 2], "...", f"{texts[-1]} ({len(texts)} in all)"]
    return ", ".join(texts)
