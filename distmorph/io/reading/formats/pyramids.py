"""Finding the finest level of a Zarr pyramid, and the axes that OME-Zarr gives it."""

import math
import re
from collections.abc import Mapping
from typing import Any

import zarr

from distmorph.io.reading.access.sources import Source, natural_key
from distmorph.io.reading.layer import several_images

Node = zarr.Array | zarr.Group

_AXIS_NAMES = {"channel": "band", "c": "band", "time": "time", "t": "time"}
# Before version 0.3 they were not listed.
_FIRST_AXES = "tczyx"
_LEVEL_NAME = re.compile(r"(s|scale|level)?_?\d+")


def finest_level(source: Source, group: zarr.Group) -> tuple[zarr.Group, Node]:
    """Return the group of a pyramid and its largest level. Any other group is its own level."""
    ome = _ome(group)
    if "plate" in ome:
        wells = (well["path"] for well in ome["plate"]["wells"])
        raise several_images(source, (f"{group.path}/{well}/".lstrip("/") for well in wells))
    if "well" in ome or "bioformats2raw.layout" in ome:
        names = [image["path"] for image in ome.get("well", {}).get("images", [])]
        names = names or sorted(filter(str.isdigit, group.group_keys()), key=natural_key)
        images: list[Any] = [group[name] for name in names or ["0"]]
        if len(images) > 1:
            raise several_images(source, (f"{image.path}/" for image in images))
        return finest_level(source, images[0])
    pyramid = _pyramid(group)
    if pyramid is None:
        return group, max(_numbered_levels(group), key=_size, default=group)
    listed = pyramid.get("datasets") or pyramid.get("layout") or []
    paths = [level.get("path") or level.get("asset") or level.get("group") for level in listed]
    # Tile pyramids list the coarsest level first, and OME-Zarr the finest.
    levels = [group if path == "." else group[str(path)] for path in paths if path]
    return group, max(levels or [group, *group.group_values()], key=_size)


def level_axes(group: zarr.Group, level: zarr.Array) -> list[str] | None:
    """Return the names that the pyramid in `group` gives to the axes of its arrays, if any."""
    pyramid = _pyramid(group)
    if pyramid is None:
        return None
    axes = [
        _AXIS_NAMES.get(axis, axis)
        if isinstance(axis, str)
        else _AXIS_NAMES.get(axis.get("type", axis["name"]), axis["name"])
        for axis in pyramid.get("axes", _FIRST_AXES)
    ]
    return axes if len(axes) == level.ndim else None


def channel_names(group: zarr.Group) -> list[Any]:
    return [channel.get("label") for channel in _ome(group).get("omero", {}).get("channels", [])]


def _ome(group: zarr.Group) -> Mapping[str, Any]:
    attrs: dict[str, Any] = dict(group.attrs)
    return attrs["ome"] if isinstance(attrs.get("ome"), dict) else attrs


def _pyramid(group: zarr.Group) -> Mapping[str, Any] | None:
    found = _ome(group).get("multiscales")
    first = found[0] if isinstance(found, list) and found else found
    return first if isinstance(first, dict) else None


def _numbered_levels(group: zarr.Group) -> list[Node]:
    """Return the levels of an undeclared pyramid: numbered members that all differ in size."""
    members = dict(group.members())
    if len(members) < 2 or not all(map(_LEVEL_NAME.fullmatch, members)):
        return []
    levels = list(members.values())
    return levels if len(set(map(_size, levels))) == len(levels) else []


def _size(level: Node) -> int:
    arrays = [level] if isinstance(level, zarr.Array) else level.array_values()
    return max((math.prod(array.shape) for array in arrays), default=0)
