"""A small scene of square fields, and label files that GDAL writes."""

import numpy as np
import pyogrio
import shapely
from sklearn.ensemble import RandomForestClassifier

from tests.batch.scenes import write_scene

BANDS, CROPS = ["red", "nir", "swir"], ["maize", "rye", "água"]
FEATURES = [{"profile": {"radii": [1, 2]}}]
SIDE, FIELD = 48, 12


def forest():
    return RandomForestClassifier(5, random_state=0)


def truth():
    """Each pixel's place in CROPS."""
    return (np.indices((SIDE, SIDE)) // FIELD).sum(axis=0) % 3


def write_fields(path, seed=0, names=BANDS):
    """Write a scene whose last two rows are nodata."""
    spectra = np.array([[40, 160, 90], [120, 110, 140], [30, 20, 10]])
    noise = np.random.default_rng(seed).integers(0, 60, (3, SIDE, SIDE))
    pixels = (np.moveaxis(spectra[truth()], -1, 0) + noise).astype("uint8")
    pixels[:, -2:] = 0
    return write_scene(path, pixels=pixels, names=names, nodata=0)


def on_map(shapes):
    """Take shapes from columns and rows to the scene's CRS."""
    return shapely.transform(shapes, lambda xy: xy * [10, -10] + [500_000, 4_000_000])


def plots():
    """A square inside each field, in columns and rows, and its crop."""
    y, x = np.mgrid[0:SIDE:FIELD, 0:SIDE:FIELD].reshape(2, -1)
    return list(shapely.box(x + 2, y + 2, x + 9, y + 9)), [CROPS[i] for i in truth()[y, x]]


def write_shapes(path, shapes, labels, crs="EPSG:32633", is_on_map=False, **options):
    wkb = shapely.to_wkb(shapes if is_on_map else on_map(shapes))
    is_text = any(isinstance(each, str) for each in labels)
    columns = [np.array(labels, object if is_text else None), np.arange(len(labels))]
    options = {"geometry_type": "Unknown", "crs": crs} | options
    pyogrio.raw.write(str(path), wkb, columns, ["crop", "number"], **options)
    return path
