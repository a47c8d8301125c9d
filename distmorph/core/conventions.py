"""The names under which a DataArray carries its axes, validity and history."""

import json
from collections.abc import Mapping
from typing import Any

# Axis names are matched without regard to letter case.
BAND_AXES = ("band", "bands", "channel", "channels", "wavelength", "variable", "component", "key")
Y_AXES = ("y", "lat", "latitude", "row", "rows", "line", "lines", "northing")
X_AXES = ("x", "lon", "long", "longitude", "col", "cols", "column", "columns", "sample",
          "samples", "easting")  # fmt: skip

NODATA_ATTRIBUTE = "_FillValue"
# A boolean coordinate without the band axis, for validity that no single value expresses.
VALID_COORDINATE = "valid"
# A text coordinate along a profile's `scale` axis: "closing 2", "original", "opening 2".
SCALE_LABEL_COORDINATE = "scale_label"
# JSON text, which every format can store: {"steps": [{"operator", "arguments", "order"}, ...]}.
PROVENANCE_ATTRIBUTE = "distmorph"


def read_provenance(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the record of what made an image, which has no steps if distmorph did not."""
    return json.loads(attrs.get(PROVENANCE_ATTRIBUTE, '{"steps": []}'))
