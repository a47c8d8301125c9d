"""A workflow's keys, checked as far as they can be without opening an image."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distmorph.batch.cluster import Cluster
from distmorph.core.errors import DistmorphError
from distmorph.io.reading.bounds import checked_bounds
from distmorph.io.reading.masks import MaskRule
from distmorph.io.reading.opening import open_image
from distmorph.io.writing.output import FORMATS
from distmorph.learn.step import STEPS
from distmorph.orders.order import Order
from distmorph.syntax.arguments import build_fittable, with_shortcuts
from distmorph.syntax.inputs import Input, MaskName, build_inputs, check_path
from distmorph.syntax.keys import SettingError, at, match, match_keys
from distmorph.syntax.steps import Step, build_steps
from distmorph.syntax.values import read_list, read_numbers

VERSION = 1

_, *_READING_KEYS = inspect.signature(open_image).parameters
_REQUIRED_KEYS = ("version", "inputs", "steps", "output")
_SHORTCUTS = ("alpha", "space")
_KEYS = (*_REQUIRED_KEYS, "order", *_SHORTCUTS, "fit", "format", "scheduler", "workers", "report",
         "dims", *_READING_KEYS)  # fmt: skip


@dataclass(frozen=True)
class Settings:
    """Everything that a workflow says, with paths made absolute."""

    inputs: list[Input]
    reading: dict[str, Any] = field(repr=False)  # arguments of open_image, credentials among them
    dims: list[str] | None
    steps: list[Step]
    pools_fits: bool
    output: str
    format: str | None
    cluster: Cluster
    report: str | None
    folder: Path

    @property
    def storage_options(self) -> dict[str, Any]:
        return self.reading.get("storage_options", {})


def check_settings(written: object, folder: Path, changes: Mapping[str, Any]) -> Settings:
    """Return the settings, or refuse the first key that is wrong."""
    _check_version(written)
    keys = match_keys(written, _KEYS) | match_keys(changes, _KEYS)
    match_keys(keys, _KEYS, _REQUIRED_KEYS)
    keys = {name: as_meant(name, value) for name, value in keys.items() if value is not None}
    report = format = None
    with at("order"):
        named = with_shortcuts(keys.get("order"), {name: keys.get(name) for name in _SHORTCUTS})
        order = None if named is None else build_fittable(Order, named, folder)
    with at("fit"):
        fit = match("way to fit", keys.get("fit", "once"), ["once", "per-scene"])
    with at("output"):
        output = check_path(keys["output"], folder)
        if stray := re.search(r"\{(?!name\})[^{}/]*\}", str(keys["output"]), re.IGNORECASE):
            raise DistmorphError(f"unknown field {stray[0]}; the only one is {{name}}")
    if "format" in keys:
        with at("format"):
            format = match("format", keys["format"], FORMATS)
    if "report" in keys:
        with at("report"):
            report = check_path(keys["report"], folder)
            if not report.lower().endswith(".json"):
                raise DistmorphError("a report's name must end in .json")
    if not isinstance(keys.get("dims", []), list | tuple):
        raise SettingError("dims", "expected a list of the spatial axes, such as [z, y, x]")
    if not isinstance(keys.get("storage_options", {}), Mapping):
        raise SettingError("storage_options", "expected `key: value` pairs, as fsspec takes them")
    if "bounds" in keys:
        with at("bounds"):
            checked_bounds(keys["bounds"])
    with at("mask"):
        mask = MaskName.of(keys["mask"], folder) if "mask" in keys else None
    inputs = build_inputs(keys["inputs"], folder, mask)
    has_mask = any(each.mask for each in inputs)
    MaskRule.of(has_mask, keys.get("mask_values"), keys.get("mask_bits"), keys.get("mask_grow"))
    return Settings(
        inputs=inputs,
        reading={name: keys[name] for name in _READING_KEYS if name in keys},
        dims=keys.get("dims"),
        steps=build_steps(keys["steps"], order, folder, STEPS, keys.get("storage_options", {})),
        pools_fits=fit == "once",
        output=output,
        format=format,
        cluster=Cluster.from_settings(keys.get("scheduler"), keys.get("workers"), folder),
        report=report,
        folder=folder,
    )


def as_meant(key: str, value: Any) -> Any:
    """Read the numbers and lists among a workflow's keys, or the options of the same names."""
    if key in ("nodata", "chunks", "workers", "bounds", "mask_values", "mask_bits", "mask_grow"):
        return read_numbers(value)
    # Other text for bands may be one name that holds a comma, which only the image can tell.
    lists_bands = key == "bands" and isinstance(read_numbers(value), list)
    if isinstance(value, str) and (key == "dims" or lists_bands):
        return read_list(value)
    is_one_step = isinstance(value, str) or (isinstance(value, Mapping) and len(value) == 1)
    return [value] if key == "steps" and is_one_step else value


def _check_version(written: object) -> None:
    """Come before all else, since a newer file has keys that would only confuse."""
    if not isinstance(written, Mapping):
        raise DistmorphError(f"a workflow needs the keys {', '.join(_REQUIRED_KEYS)}")
    for key, value in written.items():
        if str(key).lower() == "version" and str(value) not in (f"{VERSION}", f"{VERSION}.0"):
            is_newer = isinstance(value, int | float) and value > VERSION
            fix = "upgrade distmorph" if is_newer else f"write `version: {VERSION}`"
            raise SettingError("version", f"this distmorph reads {VERSION}, not {value!r}; {fix}")
