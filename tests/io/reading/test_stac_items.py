"""STAC Items as pystac writes them, shaped like those of the public catalogues."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pystac
import pytest
from affine import Affine

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from tests.io.reading.test_masks import write

PIXELS = np.random.default_rng(0).integers(0, 9, (3, 8, 10), "uint16")
COMMON = {"B03": "green", "B04": "red", "B08": "nir"}
SCL = np.random.default_rng(1).choice([4, 9], (4, 5)).astype("uint8")


def first_extensions(names, offset):
    return {
        "eo:bands": [{"name": name, "common_name": COMMON[name]} for name in names],
        "raster:bands": [{"nodata": 0, "scale": 1e-4, "offset": offset}] * len(names),
    }


def common_bands(names, offset):
    bands = [{"name": n, "eo:common_name": COMMON[n], "raster:offset": offset} for n in names]
    return {"bands": bands, "nodata": 0, "raster:scale": 1e-4}


def write_item(fields=first_extensions, offset=-0.1, path="item.json"):
    item = pystac.Item("june", None, None, datetime(2024, 6, 1, tzinfo=UTC), {})

    def add(key, href, roles, extra=None):
        item.add_asset(key, pystac.Asset(href, None, None, pystac.MediaType.COG, roles, extra))

    # Of these, only the files that are asked for need be there.
    add("thumbnail", "gone.tif", ["thumbnail"])
    add("stack", "stack.tif", ["data"], fields(list(COMMON), offset))
    for name in COMMON:
        add(name, f"./{name}.tif", ["data"], fields([name], offset))
    add("B04-jp2", "gone.jp2", ["data"], fields(["B04"], offset))
    add("SCL", "SCL.tif", ["data"], {"raster:bands": [{"nodata": 0}]})
    item.add_link(pystac.Link("root", "gone/catalog.json"))
    item.stac_extensions = ["gone/schema.json"]
    Path(path).write_text(json.dumps(item.to_dict(include_self_link=False, transform_hrefs=False)))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, band in zip(COMMON, PIXELS, strict=True):
        write(f"{name}.tif", band)
    write("SCL.tif", SCL, Affine(20, 0, 500_000, 0, -20, 4_000_000))
    write_item()


@pytest.mark.parametrize("fields", [first_extensions, common_bands])
def test_the_spectral_bands_come_once_with_what_the_item_says(fields):
    write_item(fields)
    for source in "item.json", pystac.Item.from_file("item.json"):
        scene = dm.open_image(source)
        np.testing.assert_array_equal(scene, PIXELS)
        assert scene.band.values.tolist() == list(COMMON)
        said = [scene.attrs[name] for name in ("_FillValue", "scale_factor", "add_offset")]
        assert said == [0, 1e-4, -0.1]
    assert dm.open_image("item.json", nodata=5).attrs["_FillValue"] == 5


@pytest.mark.parametrize(
    ("bands", "names", "places"),
    [
        (["nir", "red"], ["nir", "red"], [2, 1]),
        ("b08, green", ["B08", "green"], [2, 0]),
        ([3, 1], ["B08", "B03"], [2, 0]),
        ("2-3", ["B04", "B08"], [1, 2]),
        ("stack", ["B03", "B04", "B08"], [0, 1, 2]),
    ],
)
def test_bands_by_key_common_name_or_number(bands, names, places):
    write("stack.tif", PIXELS)
    scene = dm.open_image("item.json", bands=bands)
    assert scene.band.values.tolist() == names
    np.testing.assert_array_equal(scene, PIXELS[places])


def test_an_asset_may_be_the_mask():
    scene = dm.open_image("item.json", bands="red", mask="scl", mask_values=9)
    np.testing.assert_array_equal(scene.valid, SCL.repeat(2, 0).repeat(2, 1) != 9)


def test_an_item_on_the_web_and_in_an_api(web):
    Path("items").mkdir()
    Path("items/S2.june").write_text(Path("item.json").read_text().replace('"./', '"../'))
    for url in f"{web}/item.json?token=1", f"{web}/items/S2.june":
        np.testing.assert_array_equal(dm.open_image(url, bands=["nir"]), PIXELS[2:])


def test_what_the_item_says_is_in_the_fingerprint():
    before = fingerprint_of(dm.open_image("item.json"))
    write_item()
    assert fingerprint_of(dm.open_image("item.json")) == before
    write_item(offset=0)
    assert fingerprint_of(dm.open_image("item.json")) != before


@pytest.mark.parametrize("name", ["item.json", "B04.tif"])
def test_the_item_and_its_assets_are_inputs(name):
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(dm.open_image("item.json"), name, format="geotiff", overwrite=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": ["rde"]}, "did you mean 'red'"),
        ({"bands": ["red", "B04"]}, "twice"),
        ({"bands": ["red", "SCL"]}, "--resampling"),
        ({"mask": "clouds"}, "unknown asset .*SCL"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(dm.DistmorphError, match=message):
        dm.open_image("item.json", **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Feature"', '"Collection"', "give one of its Items"),
        ('"properties"', '"other"', "cannot read .*item.json"),
        ('"assets": {', '"assets": ', "cannot read .*item.json"),
        ("0.0001", '"tiny"', "not a number"),
    ],
)
def test_a_damaged_item_is_named(old, new, message):
    Path("item.json").write_text(Path("item.json").read_text().replace(old, new))
    with pytest.raises(dm.DistmorphError, match=message):
        dm.open_image("item.json")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pystac", None)
    with pytest.raises(dm.DistmorphError, match=r"distmorph\[stac\]"):
        dm.open_image("item.json")
