import json

import numpy as np
import rasterio

from distmorph.cli.info import info
from tests.io.reading.scenes import BYTES, NAMES, PIXELS, VALID, write


def shown(capsys, *inputs, **options):
    info(list(map(str, inputs)), **options)
    lines = capsys.readouterr().out.splitlines()
    return {line.partition("  ")[0]: line.partition("  ")[2].strip() for line in lines}


def test_everything_understood_is_shown(capsys, tmp_path):
    write("a.tif", names=NAMES, nodata=0, mask=VALID, tiled=True, blockxsize=32, blockysize=16)
    assert shown(capsys, "a.tif") == {
        "file": str(tmp_path / "a.tif"),
        "format": "GTiff",
        "axes": "band 3 × y 40 × x 56",
        "bands": "red, green, nir",
        "dtype": "uint16",
        "size": "13.12 kiB",
        "validity": "marked by mask, nodata 0",
        "CRS": "WGS 84 / UTM zone 33N (EPSG:32633)",
        "grid": "origin (500000, 4000000), pixel (10, -10)",
        "blocks": "y 16 × x 32",
        "chunks": "1 of band 3 × y 40 × x 56",
        "provenance": "none",
    }


def test_band_files_are_shown_even_if_one_is_empty(capsys):
    files = write("B1.tif", PIXELS[0], nodata=1), write("B2.tif", BYTES[1] * 0, nodata=0)
    facts = shown(capsys, *files)
    assert facts["dtype"] == "uint16, from uint16, uint8"
    assert facts["validity"] == "marked by nodata by band (1, 0)"


def test_what_is_left_out(capsys):
    facts = shown(capsys, write("a.png", np.concatenate([BYTES, BYTES[:1]]), driver="PNG"))
    assert (facts["left out"], facts["validity"]) == ("4 (alpha)", "marked by alpha band")


def test_provenance(capsys):
    order = {"name": "alpha-trimmed", "arguments": {"alpha": 0.45, "space": None}, "fitted": {}}
    step = {"operator": "profile", "arguments": {"radii": [2, 4]}, "order": order}
    with rasterio.open(write("a.tif"), "r+") as raster:
        raster.update_tags(distmorph=json.dumps({"steps": [step]}))
    expected = "1. profile(radii=[2, 4]) under alpha-trimmed(alpha=0.45)"
    assert shown(capsys, "a.tif")["provenance"] == expected


def test_text_from_files_stays_text(capsys):
    write("a.tif", names=["[bold]a[/]", "b\nformat  fake", "\x9b31m\u202e"])
    assert shown(capsys, "a.tif")["bands"] == r"[bold]a[/], b\nformat  fake, \x9b31m\u202e"


def test_the_colours_of_a_class_map(capsys):
    with rasterio.open(write("a.tif", BYTES[0] % 2), "r+") as raster:
        raster.write_colormap(1, {0: (0, 0, 255, 255), 1: (0, 128, 0, 255)})
    assert shown(capsys, "a.tif")["colours"] == "a colour table"
