"""Ground control points and RPCs, which count pixels and so must follow a crop."""

import json
from collections.abc import Mapping
from typing import Any

from affine import Affine

# Both are JSON text in the grid mapping, as rioxarray keeps them.
CONTROL_ATTRIBUTES = ("gcps", "rpcs")


def moved_control(mapping: Mapping[Any, Any], taken: Affine) -> dict[str, Any]:
    """Return the control attributes of a slice. `taken` leads from its pixels to the whole's."""
    found = {
        name: value if isinstance(value, str) else json.dumps(value)  # odc-geo keeps a dict.
        for name in CONTROL_ATTRIBUTES
        if (value := mapping.get(name))
    }
    if taken.is_identity:
        return found
    movers = {"gcps": _moved_points, "rpcs": _moved_rpcs}
    return {name: json.dumps(movers[name](json.loads(text), taken)) for name, text in found.items()}


def _moved_points(points: dict[str, Any], taken: Affine) -> dict[str, Any]:
    for feature in points["features"]:
        point = feature["properties"]
        point["row"] = (point["row"] - taken.f) / taken.e
        point["col"] = (point["col"] - taken.c) / taken.a
    return points


def _moved_rpcs(rpcs: dict[str, Any], taken: Affine) -> dict[str, Any]:
    for axis, start, step in (("line", taken.f, taken.e), ("samp", taken.c, taken.a)):
        # RPCs count from the centre of the first pixel, and transforms from its corner.
        rpcs[f"{axis}_off"] = (rpcs[f"{axis}_off"] + 0.5 - start) / step - 0.5
        rpcs[f"{axis}_scale"] /= abs(step)
        # A scale must be positive, so a flip goes into the polynomial.
        if step < 0:
            rpcs[f"{axis}_num_coeff"] = [-term for term in rpcs[f"{axis}_num_coeff"]]
    return rpcs
