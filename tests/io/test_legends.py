"""Colour tables and class names, through files that GDAL wrote and that GDAL reads."""

import json
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

import distmorph as dm
from distmorph.cli import main
from distmorph.core.legend import Legend

CLASSES = np.random.default_rng(0).integers(1, 4, (1, 20, 30)).astype("uint8")
COLOURS = {1: (0, 100, 200, 255), 2: (0, 160, 0, 255), 3: (200, 0, 0, 255)}
NAMES = {1: "open water", 2: "forêt <old>", 3: "town & road"}
CATEGORIES = """<CategoryNames><Category/><Category>open water</Category>
<Category>forêt &lt;old&gt;</Category><Category>town &amp; road</Category></CategoryNames>"""
ATTRIBUTE_TABLE = """<GDALRasterAttributeTable>
<FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>0</Usage></FieldDefn>
<FieldDefn index="1"><Name>Count</Name><Type>0</Type><Usage>1</Usage></FieldDefn>
<FieldDefn index="2"><Name>Class_Name</Name><Type>2</Type><Usage>0</Usage></FieldDefn>
<Row index="0"><F>1</F><F>9</F><F>open water</F></Row>
<Row index="1"><F>2</F><F>9</F><F>forêt &lt;old&gt;</F></Row>
<Row index="2"><F>3</F><F>9</F><F>town &amp; road</F></Row></GDALRasterAttributeTable>"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def palette_file(path="map.tif", names=CATEGORIES):
    grid = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}
    with rasterio.open(path, "w", "GTiff", 30, 20, 1, dtype="uint8", **grid) as file:
        file.write_colormap(1, COLOURS)
        file.write(CLASSES)
    band = f'<PAMDataset><PAMRasterBand band="1">{names}</PAMRasterBand></PAMDataset>'
    Path(f"{path}.aux.xml").write_text(band, "utf-8")
    return path


def shown_by_gdal(path):
    """Return the colours of the classes, and the category names, of the last band."""
    rasterio.shutil.copy(path, "shown.vrt", driver="VRT")
    band = ElementTree.parse("shown.vrt").findall("VRTRasterBand")[-1]
    colours = [tuple(map(int, entry.attrib.values())) for entry in band.iter("Entry")]
    names = {value: name.text for value, name in enumerate(band.iter("Category")) if name.text}
    return dict(enumerate(colours[1:4], 1)), names


@pytest.mark.parametrize("names", [CATEGORIES, ATTRIBUTE_TABLE], ids=["categories", "table"])
def test_a_palette_file_opens_with_its_legend(names):
    image = dm.open_image(palette_file(names=names))
    np.testing.assert_array_equal(image, CLASSES)
    assert json.loads(image.attrs["colour_table"])["1"] == "#0064c8"
    legend = Legend.of(image.attrs)
    assert legend.names == NAMES
    assert COLOURS.items() <= legend.colours.items()
    assert len(legend.colours) < 8


@pytest.mark.parametrize(
    ("driver", "path"), [("ENVI", "m.img"), ("PNG", "m.png"), ("VRT", "m.vrt")]
)
def test_other_formats_give_their_legends(driver, path):
    rasterio.shutil.copy(palette_file(), path, driver=driver)
    legend = Legend.of(dm.open_image(path).attrs)
    assert legend.names == NAMES
    assert COLOURS.items() <= legend.colours.items()


@pytest.mark.parametrize(
    ("path", "format", "dtype"),
    [
        *product(["o.tif"], [None, "cog"], ["uint8", "int32"]),
        ("o.tif", None, "uint16"),
        ("o.zarr", None, "uint8"),
    ],
)
def test_gdal_and_distmorph_read_a_saved_legend(path, format, dtype):
    image = dm.open_image(palette_file()).astype(dtype)
    dm.save_image(image, path, format=format)
    assert shown_by_gdal(path) == (COLOURS, NAMES)
    assert Legend.of(dm.open_image(path).attrs) == Legend.of(image.attrs)


@pytest.mark.parametrize("path", ["years.tif", "years.zarr"])
@pytest.mark.parametrize("axis", ["time", "band"])
def test_a_stack_of_maps_keeps_its_legend(path, axis):
    attrs = {"colour_table": COLOURS, "class_names": NAMES}
    stack = xr.DataArray(np.tile(CLASSES, (2, 1, 1)), dims=(axis, "y", "x"), attrs=attrs)
    dm.save_image(stack, path)
    assert shown_by_gdal(path)[1] == NAMES
    assert Legend.of(dm.open_image(path).attrs) == Legend(COLOURS, NAMES)


def test_a_geotiff_keeps_names_opacity_and_negative_classes_with_or_without_its_sidecar():
    names = {-1: "cloud", 2: "rye", 70_000: "sea"}
    legend = Legend({-1: (1, 2, 3, 255), 2: (9, 9, 0, 128)}, names)
    image = xr.DataArray(CLASSES[0].astype("int32"), dims=("y", "x"), attrs=legend.attrs)
    dm.save_image(image, "alone.tif")
    assert Legend.of(dm.open_image("alone.tif").attrs) == legend
    Path("alone.tif.aux.xml").unlink()
    assert Legend.of(dm.open_image("alone.tif").attrs) == legend


def test_colours_that_another_program_edited_overrule_the_saved_ones():
    dm.save_image(dm.open_image(palette_file()), "out.tif")
    with rasterio.open("out.tif", "r+") as file:
        file.write_colormap(1, COLOURS | {2: (7, 7, 7, 255)})
    assert Legend.of(dm.open_image("out.tif").attrs).colours[2] == (7, 7, 7, 255)


def test_cf_flags_become_category_names():
    attrs = {"flag_values": np.array([1, 3], "uint8"), "flag_meanings": "water town"}
    dm.save_image(xr.DataArray(CLASSES[0], dims=("y", "x"), attrs=attrs), "flags.tif")
    assert shown_by_gdal("flags.tif") == ({}, {1: "water", 3: "town"})


@pytest.mark.parametrize("other", ["water, town", ["water"], {"water": 1}, 3])
def test_attributes_of_another_form_are_no_legend(other):
    assert Legend.of({"class_names": other, "colour_table": other}) == Legend()


def test_saving_warns_of_colours_that_cannot_be_read():
    image = xr.DataArray(CLASSES[0], dims=("y", "x"), attrs={"colour_table": {1: "red"}})
    with pytest.warns(UserWarning, match="other programs will not show it.*#rrggbb"):
        dm.save_image(image, "red.tif")


def test_palette_indexes_are_not_one_band_of_several():
    with pytest.raises(dm.DistmorphError, match=r"a\.tif holds palette indexes.*open it alone"):
        dm.open_image([palette_file("a.tif"), palette_file("b.tif")])


@pytest.mark.parametrize(
    "step", [["sieve", "--set", "size=4"], ["majority", "--footprint", "disk:1"]]
)
def test_the_command_line_cleans_a_palette_file_and_keeps_its_legend(step):
    assert main(["apply", step[0], palette_file(), "clean.tif", *step[1:]]) == 0
    assert shown_by_gdal("clean.tif") == (COLOURS, NAMES)
    expected = (
        dm.sieve(CLASSES[0], 4) if step[0] == "sieve" else dm.majority(CLASSES[0], dm.disk(1))
    )
    np.testing.assert_array_equal(dm.open_image("clean.tif")[0], expected)


def test_a_workflow_labels_a_palette_file_and_drops_its_legend():
    steps = [{"majority": {"footprint": "disk:1"}}, {"sieve": {"size": 4}}, {"label": {}}]
    keys = {"inputs": palette_file(), "steps": steps, "output": "labels.tif"}
    dm.load_workflow({"version": 1, "chunks": 8, "workers": 1, **keys}).run()
    labels = dm.open_image("labels.tif")
    expected = dm.label(dm.sieve(dm.majority(CLASSES[0], dm.disk(1)), 4))
    np.testing.assert_array_equal(labels[0], expected)
    assert Legend.of(labels.attrs) == Legend()
    assert shown_by_gdal("labels.tif") == ({}, {})


@pytest.mark.parametrize(
    "filtered",
    [
        lambda image: dm.opening(image, dm.disk(1)),
        lambda image: dm.median(image, dm.disk(1), dm.Marginal()),
        lambda image: dm.profile(dm.sieve(image, 4), [1], reconstruction=True),
        lambda image: dm.PCA().fit(image),
        lambda image: dm.add_noise(image, 1),
    ],
)
def test_filters_refuse_to_take_palette_indexes_for_brightness(filtered):
    with pytest.raises(dm.DistmorphError, match=r"palette indexes.*sieve or majority.*-expand rgb"):
        filtered(dm.open_image(palette_file()))


def test_a_mask_made_from_a_class_map_can_be_filtered():
    opened = dm.opening(dm.open_image(palette_file()) != 2, dm.square(2), dm.Marginal())
    np.testing.assert_array_equal(
        opened[0], dm.opening(CLASSES[0] != 2, dm.square(2), dm.Marginal())
    )
