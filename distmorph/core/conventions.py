"""The names under which a DataArray carries its validity and history."""

import json
from collections.abc import Mapping
from typing import Any

NODATA_ATTRIBUTE = "_FillValue"
# A boolean coordinate without the band axis, for validity that no single value expresses.
VALID_COORDINATE = "valid"
# The axis of a profile along which its filters grow.
SCALE_AXIS = "scale"
# A text coordinate along a profile's `scale` axis: "closing 2", "original", "opening 2".
SCALE_LABEL_COORDINATE = "scale_label"
# JSON text, which every format can store: {"steps": [{"operator", "arguments", "order"}, ...]}.
PROVENANCE_ATTRIBUTE = "distmorph"


def read_provenance(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the record of what made an image, which has no steps if distmorph did not."""
    return json.loads(attrs.get(PROVENANCE_ATTRIBUTE, '{"steps": []}'))
