import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr

import distmorph as dm
from tests.io.reading.scenes import (
    BYTES,
    NAMES,
    PIXELS,
    VALID,
    assert_is_the_scene,
    refusal,
    write,
)

TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}
FORMS = {
    "striped.tif": {"compress": "deflate", "blockysize": 3},
    "tiled.tif": {**TILED, "compress": "lzw"},
    "planar.tif": {**TILED, "interleave": "band"},
    "big-endian.tif": {"endianness": "big"},
    "bigtiff.tif": {"bigtiff": "yes"},
    "cog.tif": {"driver": "COG"},
    "lossless.jp2": {"driver": "JP2OpenJPEG", "reversible": "yes", "quality": 100},
    "bsq.img": {"driver": "ENVI"},
    "bil.dat": {"driver": "ENVI", "interleave": "bil"},
    "bip": {"driver": "ENVI", "interleave": "bip"},
    "deep.png": {"driver": "PNG"},
    "a [é] #1?.tif": {},
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("chunks", [None, (7, 20)])
def test_every_form_gives_the_same_scene(name, chunks):
    image = dm.open_image(write(name, **FORMS[name]), chunks=chunks)
    assert_is_the_scene(image)
    assert image.band.values.tolist() == [1, 2, 3]


@pytest.mark.parametrize("layout", [TILED, {"blockysize": 4}, {"interleave": "band"}])
def test_blocks_left_out_of_a_sparse_file_are_nodata(layout):
    pixels = np.where(np.arange(40)[:, None] < 16, np.uint16(7), PIXELS)
    write("a.tif", pixels, nodata=7, sparse_ok=True, **layout)
    assert_is_the_scene(dm.open_image("a.tif", chunks=25), pixels)


def test_vrt_and_archive():
    rasterio.shutil.copy(write("a.tif"), "a.vrt", driver="VRT")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.tif")
    for name in (
        "a.vrt",
        "/vsizip/a.zip/a.tif",
        f"zip://{Path.cwd()}/a.zip!a.tif",
        f"file://{Path.cwd()}/a.tif",
    ):
        assert_is_the_scene(dm.open_image(name))


def test_vrt_whose_bands_differ_in_dtype_nodata_and_mask():
    def band(kind, path, extra=""):
        source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
        return f'<VRTRasterBand dataType="{kind}">{source}{extra}</VRTRasterBand>'

    first, second = np.where(VALID, BYTES[0], 0), PIXELS[1].astype("int16")
    mask = band("Byte", write("mask.tif", VALID[::-1] * np.uint8(255)))
    bands = band("Byte", write("1.tif", first), "<NoDataValue>0</NoDataValue>")
    bands += band("Int16", write("2.tif", second), f"<MaskBand>{mask}</MaskBand>")
    Path("a.vrt").write_text(f'<VRTDataset rasterXSize="56" rasterYSize="40">{bands}</VRTDataset>')
    image = dm.open_image("a.vrt", chunks=30)
    np.testing.assert_array_equal(image, np.stack([first, second]), strict=True)
    np.testing.assert_array_equal(image.valid, VALID & VALID[::-1])


def test_jpeg_equals_gdal():
    with rasterio.open(write("a.jpg", BYTES, driver="JPEG")) as raster:
        assert_is_the_scene(dm.open_image("a.jpg", chunks=16), raster.read())


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_picture_without_georeferencing(recwarn):
    write("a.png", BYTES, driver="PNG", crs=None, transform=None)
    recwarn.clear()
    image = dm.open_image("a.png").compute()
    assert list(image.coords) == ["band"]
    assert not [warning for warning in recwarn if "geotransform" in str(warning.message)]


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize(
    "name",
    ["L7_ETMs.tif", "RGB.byte.tif", "RGB2.byte.tif", "RGBA.uint16.tif", "RGB.byte.gcp.vrt",
     "rotated.tif", "float_nan.tif", "all-nodata.tif", "test_rpcs.tif"],
)  # fmt: skip
def test_real_rasters_equal_gdal(data, name):
    image = dm.open_image(data / "rasters" / name, chunks=300)
    with rasterio.open(data / "rasters" / name) as raster:
        expected = raster.read(masked=True)[: len(image)]
        valid = (image.notnull() & (image != image.attrs.get("_FillValue"))).to_numpy().all(axis=0)
        valid &= image.coords["valid"].to_numpy() if "valid" in image.coords else True
        np.testing.assert_array_equal(image, expected.data, strict=True)
        np.testing.assert_array_equal(valid, ~np.ma.getmaskarray(expected).any(axis=0))
        assert image.rio.transform().almost_equals(raster.transform)
        assert image.rio.crs == (raster.gcps[1] or raster.crs)
        points = [(point.row, point.x) for point in image.rio.get_gcps() or []]
        assert points == [(point.row, point.x) for point in raster.gcps[0]]
        if raster.rpcs:
            assert json.loads(image.spatial_ref.attrs["rpcs"]) == raster.rpcs.to_dict()


def test_coordinates_equal_rioxarray():
    xr.testing.assert_equal(dm.open_image(write("a.tif")), rioxarray.open_rasterio("a.tif"))


def test_bands_by_name_and_number_keep_their_scales():
    with rasterio.open(write("a.tif", names=NAMES), "r+") as raster:
        raster.scales, raster.offsets = (1, 2, 3), (-0.1,) * 3
    image = dm.open_image("a.tif", bands=["NIR", 1])
    assert_is_the_scene(image, PIXELS[[2, 0]])
    assert image.band.values.tolist() == ["nir", "red"]
    assert (image.scales, image.add_offset) == ((3, 1), -0.1)
    assert dm.open_image("a.tif", bands="green").scale_factor == 2


def test_names_that_repeat_give_way_to_numbers():
    write("a.tif", names=["a", "a", "b"])
    assert dm.open_image("a.tif").band.values.tolist() == [1, 2, 3]
    assert "give a number" in refusal("a.tif", bands=["a"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bands": ["nri"]}, "did you mean 'nir'"),
        ({"bands": [0]}, "from 1 to 3"),
        ({"bands": [4]}, "from 1 to 3"),
        ({"bands": [1.5]}, "unknown band"),
        ({"bands": ["red", 1]}, "twice"),
        ({"bands": []}, "no band"),
        ({"nodata": -1}, "not a value of the uint16"),
        ({"nodata": 0.5}, "not a value of the uint16"),
        ({"nodata": "none"}, "must be a number"),
        ({"chunks": 0}, "chunks must be"),
        ({"chunks": "auto"}, "chunks must be"),
        ({"chunks": (1, 2, 3)}, "chunks must be"),
        ({"variable": "red"}, "has no variables"),
        ({"resampling": "neerest"}, "did you mean 'nearest'"),
    ],
)
def test_bad_arguments(arguments, message):
    assert message in refusal(write("a.tif", names=NAMES), **arguments)


@pytest.mark.parametrize("is_internal", [True, False])
def test_mask_and_nodata_both_hold(is_internal):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal):
        write("a.tif", mask=VALID, nodata=7)
    image = dm.open_image("a.tif", chunks=16)
    assert Path("a.tif.msk").exists() != is_internal
    assert image.attrs["_FillValue"] == 7
    np.testing.assert_array_equal(image.valid, VALID, strict=True)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_alpha_is_a_mask_unless_asked_for(count):
    pixels = np.concatenate([np.resize(BYTES, (count, 40, 56)), VALID[None] * np.uint8(9)])
    with rasterio.open(write("a.tif", pixels, photometric="minisblack"), "r+") as raster:
        raster.colorinterp = [*raster.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
    image = dm.open_image("a.tif")
    assert_is_the_scene(image, pixels[:-1])
    np.testing.assert_array_equal(image.valid, VALID)
    whole = dm.open_image("a.tif", bands=range(1, count + 2))
    assert_is_the_scene(whole, pixels)
    assert "valid" not in whole.coords


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_measured_band_that_is_marked_as_alpha_is_warned_of():
    write("a.tif", np.concatenate([PIXELS, PIXELS[:1]]), photometric="rgb", alpha="yes")
    with pytest.warns(UserWarning, match="looks like data.*--bands 1-4"):
        assert_is_the_scene(dm.open_image("a.tif"))
    assert len(dm.open_image("a.tif", bands="1-4")) == 4
    dm.open_image(write("b.tif", np.concatenate([BYTES, VALID[None] * np.uint8(255)])))


def test_a_named_fourth_band_is_not_alpha():
    pixels = np.concatenate([BYTES, BYTES[:1]])
    image = dm.open_image(write("a.tif", pixels, names=["red", "green", "blue", "nir"]))
    assert_is_the_scene(image, pixels)
    assert "valid" not in image.coords


def test_nodata_of_the_user_replaces_that_of_the_file():
    fill = dm.open_image(write("a.tif", nodata=7), nodata=9).attrs["_FillValue"]
    assert (fill, fill.dtype) == (9, "uint16")


@pytest.mark.parametrize("nodata", [-3.4e38, -np.inf, 0.1])
def test_float_nodata_matches_its_pixels_and_infinities_stay(nodata):
    pixels = np.where(VALID, PIXELS, nodata).astype("float32")
    pixels[:, VALID & (PIXELS[0] < 100)] = np.inf
    image = dm.open_image(write("a.tif", pixels, nodata=nodata))
    assert_is_the_scene(image, pixels)
    np.testing.assert_array_equal(image[0] != image.attrs["_FillValue"], VALID)


def test_64_bit_nodata_is_exact():
    nodata = 2**63 - 1
    rasterio.shutil.copy(write("a.tif", PIXELS.astype("int64"), nodata=5), "a.vrt", driver="VRT")
    Path("a.vrt").write_text(Path("a.vrt").read_text().replace(">5<", f">{nodata}<"))
    pixels = np.where(VALID, PIXELS.astype("int64"), nodata)
    write("a.tif", pixels)
    image = dm.open_image("a.vrt")
    valid = image.valid if "valid" in image.coords else image[0] != image.attrs["_FillValue"]
    np.testing.assert_array_equal(valid, VALID)


def test_envi_header_with_wavelengths_and_bad_bands():
    Path("cube.raw").write_bytes(bytes(5) + PIXELS.astype(">u2").transpose(1, 0, 2).tobytes())
    Path("cube.hdr").write_text(
        "ENVI\nsamples = 56\nlines = 40\nbands = 3\nheader offset = 5\ndata type = 12\n"
        "interleave = bil\nbyte order = 1\ndata ignore value = 7\nwavelength units = Nanometers\n"
        "wavelength = {\n 450.5, 1400,\n 2200}\nfwhm = {9, 10, 11}\nbbl = {1, 0, 1.0}\n"
    )
    for name in ("cube.hdr", "cube.raw", "cube.*"):
        image = dm.open_image(name)
        np.testing.assert_array_equal(image, PIXELS[[0, 2]], strict=True)
        assert image.wavelength.values.tolist() == [450.5, 2200]
        assert image.wavelength.units == "Nanometers"
        assert image.fwhm.values.tolist() == [9, 11]
        assert image.attrs["_FillValue"] == 7
    assert dm.open_image("cube.hdr", bands=[2]).wavelength == 1400
    Path("cube.img").touch()
    assert "open the one you mean" in refusal("cube.hdr")


def test_complex_pixels_are_refused():
    assert "amplitude" in refusal(write("complex.tif", PIXELS.astype("complex64")))


def test_one_bit_tiff_is_no_palette_image():
    bits = VALID[None].astype("uint8")
    assert_is_the_scene(dm.open_image(write("a.tif", bits, nbits=1)), bits)


def test_subdatasets_are_picked_by_name():
    for table, append in (("early", "no"), ("late", "yes")):
        pixels = PIXELS[0 if table == "early" else 1]
        write("a.gpkg", pixels, driver="GPKG", raster_table=table, append_subdataset=append)
    assert "--variable: early, late" in refusal("a.gpkg")
    np.testing.assert_array_equal(dm.open_image("a.gpkg", variable="late"), PIXELS[1:2])
