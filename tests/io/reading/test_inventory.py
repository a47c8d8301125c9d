"""Every file behind an input is spared by outputs, and a change to any of them is noticed."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rioxarray
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from distmorph.io.reading import inventory
from tests.io.reading.indirect import backdate, write_vrt
from tests.io.reading.scenes import PIXELS, VALID, as_array, write

NAMES_OF_A_TIFF = {
    "nested VRT": lambda: write_vrt("outer.vrt", write_vrt("inner.vrt", "a.tif")),
    "VRT in disguise": lambda: write_vrt("outer.xml", write_vrt("inner", "a.tif")),
    "vrt://": lambda: "vrt://a.tif?bands=1",
    "vrt:// of a VRT": lambda: f"vrt://{write_vrt('outer.vrt', write_vrt('inner.vrt', 'a.tif'))}",
    "subdataset": lambda: f"GTIFF_DIR:1:{Path('a.tif').absolute()}",
    "VRT of a subdataset": lambda: write_vrt("a.vrt", "GTIFF_DIR:1:a.tif"),
    "subfile": lambda: "/vsisubfile/0,a.tif",
}
NODATA = (
    '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'
)


def assert_noticed(name, change):
    backdate()
    before = dm.open_image(name)
    assert fingerprint_of(dm.open_image(name)) == fingerprint_of(before)
    change()
    after = dm.open_image(name)
    assert fingerprint_of(after) != fingerprint_of(before)
    assert after.data.name != before.data.name
    return before


def assert_refused_when_read(image):
    with pytest.raises(dm.DistmorphError, match="has changed since it was opened"):
        image.compute()


@pytest.mark.parametrize("kind", NAMES_OF_A_TIFF)
def test_a_file_is_known_under_any_name(kind):
    whole = Path(write("a.tif")).read_bytes()
    name = NAMES_OF_A_TIFF[kind]()
    for image in (dm.open_image(name).drop_encoding() + 1, dm.open_image(name).load()):
        if image.chunks or kind != "VRT in disguise":
            with pytest.raises(dm.DistmorphError, match="is an input"):
                dm.save_image(image, "a.tif", overwrite=True)
    assert Path("a.tif").read_bytes() == whole
    assert_refused_when_read(assert_noticed(name, lambda: write("a.tif", PIXELS[::-1])))


def test_a_vrt_that_another_library_opened_is_followed():
    write_vrt("a.vrt", write("a.tif"))
    with pytest.raises(dm.DistmorphError, match="is an input"):
        dm.save_image(rioxarray.open_rasterio("a.vrt"), "a.tif", overwrite=True)


@pytest.mark.parametrize(
    "name", ["/vsizip/a.zip/a.tif", "/vsizip/{a.zip}/a.tif", "zip://./a.zip!a.tif"]
)
@pytest.mark.parametrize("through_vrt", [False, True])
def test_an_archive_is_dated(name, through_vrt):
    def pack(pixels):
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.write(write("a.tif", pixels))

    pack(PIXELS)
    if through_vrt:
        name = write_vrt("a.vrt", f"/vsizip/{Path('a.zip').absolute()}/a.tif")
    assert_refused_when_read(assert_noticed(name, lambda: pack(PIXELS[::-1])))


@pytest.mark.parametrize("through_vrt", [False, True])
@pytest.mark.parametrize(
    ("name", "profile", "companion"),
    [
        ("a.ers", {"driver": "ERS"}, "a"),
        ("a.img", {"driver": "ENVI", "suffix": "ADD"}, "a.img.hdr"),
        ("a.tif", {"mask": VALID}, "a.tif.msk"),
        ("a.tif", {"profile": "BASELINE", "tfw": "YES"}, "a.tfw"),
    ],
)
def test_companions_count(name, profile, companion, through_vrt):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False, GDAL_PAM_ENABLED=False):
        write(name, **profile)
    name = write_vrt("a.vrt", name) if through_vrt else name
    assert_refused_when_read(assert_noticed(name, Path(companion).touch))


def test_an_aux_xml_counts_but_statistics_and_overviews_do_not():
    image = dm.open_image(write("a.tif"))
    with rasterio.open("a.tif") as raster:
        raster.stats()
    write("a.tif.ovr", PIXELS[:, ::2, ::2])
    assert Path("a.tif.aux.xml").exists()
    assert fingerprint_of(dm.open_image("a.tif")) == fingerprint_of(image)
    assert_array_equal(image, PIXELS)
    assert_noticed("a.tif", lambda: Path("a.tif.aux.xml").write_text(NODATA))


def test_the_options_of_a_gdal_name_count():
    write("a.tif")
    first, second = (dm.open_image(f"vrt://a.tif?bands={band}") for band in (1, 2))
    assert_array_equal(first - second, PIXELS[:1] - PIXELS[1])


@pytest.mark.parametrize("change", [Path.touch, Path.unlink])
@pytest.mark.parametrize(("format", "chunk"), [(2, "0.1.0"), (3, "c/0/1/0")])
def test_each_chunk_of_a_zarr_counts(format, chunk, change):
    as_array().chunk(y=20).to_zarr("a.zarr", zarr_format=format, consolidated=False)
    assert_refused_when_read(assert_noticed("a.zarr", lambda: change(Path("a.zarr/scene", chunk))))


def test_a_store_that_was_moved_away_is_not_read_as_fill():
    dm.save_image(as_array(), "a.zarr")
    image = dm.open_image("a.zarr")
    shutil.move("a.zarr", "b.zarr")
    assert_refused_when_read(image)


def test_a_result_can_be_added_to_the_store_that_it_is_read_from():
    as_array().to_zarr("a.zarr", zarr_format=2)
    result = dm.open_image("a.zarr").drop_attrs().drop_encoding() + 1
    result.rename("more").drop_vars("band").to_zarr("a.zarr", mode="a")
    assert_array_equal(dm.open_image("a.zarr", variable="more"), PIXELS + 1)


def test_an_input_too_large_to_check_at_each_read_is_checked_before_publishing(monkeypatch):
    monkeypatch.setattr(inventory, "_MOST_FILES_PER_READ", 2)
    as_array().chunk(y=10).to_zarr("a.zarr", zarr_format=2)
    image = dm.open_image("a.zarr")
    Path("a.zarr/scene/0.3.0").unlink()
    assert not np.array_equal(image, PIXELS)
    with pytest.raises(dm.DistmorphError, match="has changed since it was opened"):
        dm.save_image(image, "out.zarr")
    assert not Path("out.zarr").exists()
    with pytest.raises(dm.DistmorphError, match="have changed"):
        dm.save_image(dm.open_image("a.zarr"), "out.zarr", resume=True)


def test_two_colons_are_part_of_a_name():
    dm.save_image(as_array(), "a::b.zarr")
    assert_array_equal(dm.open_image("a::b.zarr"), PIXELS)
