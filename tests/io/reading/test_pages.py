"""Multi-page TIFFs, as tifffile and GDAL write them."""

import pickle
import uuid
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from affine import Affine

import distmorph as dm
from tests.io.reading.scenes import (
    CRS,
    PIXELS,
    TRANSFORM,
    VALID,
    assert_is_the_scene,
    refusal,
    write,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STACK = np.random.default_rng(0).integers(1, 4000, (2, 5, 3, 40, 56), dtype="uint16")
GREY = {"photometric": "minisblack"}
STORAGE = {
    "OME": {"ome": True},
    "OME in tiles": {"ome": True, "tile": (16, 32), "compression": "zlib"},
    "ImageJ": {"imagej": True, "compression": "zlib", "rowsperstrip": 7},
    "ImageJ with one header": {"imagej": True, "truncate": True, "byteorder": ">"},
    "tifffile's own": {"bigtiff": True},
}


@pytest.mark.parametrize("storage", STORAGE)
def test_a_hyperstack(storage):
    tifffile.imwrite("a.tif", STACK, metadata={"axes": "TZCYX"}, **GREY, **STORAGE[storage])
    image = dm.open_image("a.tif", chunks=32, bands=[3, 1])
    assert (image.dims, image.data.chunksize) == (
        ("time", "z", "band", "y", "x"),
        (1, 1, 2, 32, 32),
    )
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(image)), STACK[:, :, [2, 0]], strict=True
    )


def test_channels_keep_their_names_in_a_pyramid_and_in_an_output():
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    with tifffile.TiffWriter("a.ome.tif") as tiff:
        tiff.write(STACK[:, :, 0], subifds=1, metadata=metadata, **GREY)
        tiff.write(STACK[:, :, 0, ::2, ::2], subfiletype=1, **GREY)
    dm.save_image(dm.open_image("a.ome.tif"), "out.tif")
    image = dm.open_image("out.tif")
    assert image.band.values.tolist() == ["DAPI", "GFP"]
    np.testing.assert_array_equal(image, STACK[:, :, 0].swapaxes(0, 1))
    with tifffile.TiffFile("out.tif") as saved:
        assert not saved.is_ome


def test_depth_is_carried_unless_it_is_said_to_hold_the_bands():
    tifffile.imwrite("a.tif", PIXELS, imagej=True, metadata={"axes": "ZYX"})
    assert dict(dm.open_image("a.tif").sizes) == {"z": 3, "band": 1, "y": 40, "x": 56}
    np.testing.assert_array_equal(dm.open_image("a.tif", channel_axis="z"), PIXELS)
    assert "choose from: z, y, x" in refusal("a.tif", channel_axis="colour")


@pytest.mark.parametrize("metadata", [None, {}])
def test_plain_pages_are_bands(metadata):
    for page in PIXELS:
        tifffile.imwrite("a.tif", page, append=True, metadata=metadata)
    with pytest.warns(UserWarning, match="channel_axis"):
        np.testing.assert_array_equal(dm.open_image("a.tif"), PIXELS)
    np.testing.assert_array_equal(dm.open_image("a.tif", channel_axis=0), PIXELS)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_cube_that_was_saved_with_its_bands_last(compression):
    cube = STACK[0, :, 0]
    tifffile.imwrite("a.tif", np.moveaxis(cube, 0, -1), compression=compression, **GREY)
    image = dm.open_image("a.tif", channel_axis=-1, bands=[4, 2], chunks=32)
    np.testing.assert_array_equal(image, cube[[3, 1]])


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("axes", ["TYXS", "TSYX", "CYXS"])
def test_pages_in_colour(axes, compression):
    frames = STACK[:, 0]
    stored = np.moveaxis(frames, 1, axes.index("S"))
    options = {"metadata": {"axes": axes}, "compression": compression, "photometric": "rgb"}
    tifffile.imwrite("a.ome.tif", stored, **options)
    expected = frames.reshape(6, 40, 56) if "C" in axes else frames
    np.testing.assert_array_equal(dm.open_image("a.ome.tif", chunks=32), expected)


def test_a_cube_that_says_that_its_channels_are_last():
    cube = STACK[0, :, 0]
    tifffile.imwrite("a.tif", np.moveaxis(cube, 0, -1), metadata={"axes": "YXC"}, **GREY)
    np.testing.assert_array_equal(dm.open_image("a.tif"), cube)


def test_pages_of_bits_after_a_thumbnail():
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(PIXELS[0, ::4, ::4], subfiletype=1)
        tiff.write(PIXELS > 2000, metadata={"axes": "CYX"}, photometric="miniswhite")
    np.testing.assert_array_equal(dm.open_image("a.tif"), PIXELS > 2000)


def test_a_volume_in_one_page_is_not_taken_for_its_first_slice():
    tifffile.imwrite("a.tif", PIXELS, volumetric=True, tile=(16, 16), **GREY)
    assert "volumetric" in refusal("a.tif")


def test_each_page_has_its_own_alpha():
    frames = np.concatenate([STACK[:, 0], np.stack([VALID, ~VALID])[:, None]], axis=1)
    tifffile.imwrite("a.tif", np.moveaxis(frames, 1, -1), photometric="rgb")
    image = dm.open_image("a.tif")
    np.testing.assert_array_equal(image, STACK[:, 0])
    np.testing.assert_array_equal(image.valid, [VALID, ~VALID])


def test_pages_of_a_geotiff_in_a_compression_that_only_gdal_decodes():
    for number, page in enumerate(PIXELS):
        write("a.tif", page, nodata=7, compress="lzw", APPEND_SUBDATASET=number > 0)
    image = dm.open_image("a.tif", channel_axis="page")
    assert_is_the_scene(image)
    assert image.attrs["_FillValue"] == 7


def test_overviews_and_masks_are_no_pages():
    with rasterio.open(write("a.tif", mask=VALID), "r+") as raster:
        raster.build_overviews([2, 4])
    assert_is_the_scene(dm.open_image("a.tif"))


def test_pages_on_other_grids_are_other_images():
    elsewhere = Affine(20, 0, 600_000, 0, -20, 4_000_000)
    write("a.tif")
    write("a.tif", PIXELS[::-1], transform=elsewhere, APPEND_SUBDATASET="YES")
    with pytest.warns(UserWarning, match="several images.*--variable"):
        assert_is_the_scene(dm.open_image("a.tif"))
    second = dm.open_image("a.tif", variable="2")
    np.testing.assert_array_equal(second, PIXELS[::-1])
    assert second.rio.transform() == elsewhere
    assert "choose from: 1, 2" in refusal("a.tif", variable="3")


def test_pages_in_other_units_are_other_images():
    for number, page in enumerate(PIXELS[:2]):
        profile = {"crs": CRS, "transform": TRANSFORM, "APPEND_SUBDATASET": number > 0}
        with rasterio.open("a.tif", "w", "GTiff", 56, 40, 1, dtype="uint16", **profile) as raster:
            raster.scales = [2 + number]
            raster.write(page, 1)
    assert dm.open_image("a.tif", variable="2").attrs["scale_factor"] == 3


def test_a_set_of_ome_files():
    ids = [uuid.UUID(int=number).urn for number in range(3)]
    links = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="c{c}.ome.tif">{ids[c]}</UUID></TiffData>'
        for c in range(3)
    )
    for c, page in enumerate(PIXELS):
        description = (
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{ids[c]}">'
            '<Image ID="Image:0"><Pixels DimensionOrder="XYCZT" Type="uint16" SizeX="56" '
            f'SizeY="40" SizeC="3" SizeZ="1" SizeT="1">{links}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"c{c}.ome.tif", page, description=description, metadata=None)
    for source in ("c1.ome.tif", "c*.ome.tif"):
        np.testing.assert_array_equal(dm.open_image(source), PIXELS)
    Path("c2.ome.tif").unlink()
    with pytest.warns(UserWarning, match="lacks pages"):
        np.testing.assert_array_equal(dm.open_image("c1.ome.tif"), PIXELS[1:2])


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
def test_a_long_stack_that_is_truncated(share, compression):
    tifffile.imwrite("a.tif", STACK.reshape(-1, 10, 56), compression=compression, **GREY)
    whole = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(whole[: int(share * len(whole))])
    assert "a.tif is truncated" in refusal("a.tif", channel_axis=0)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_pages_on_object_storage(s3, compression):
    import s3fs

    tifffile.imwrite("a.ome.tif", PIXELS, metadata={"axes": "CYX"}, compression=compression, **GREY)
    s3fs.S3FileSystem().put("a.ome.tif", f"{s3}/a.ome.tif")
    np.testing.assert_array_equal(dm.open_image(f"{s3}/a.ome.tif"), PIXELS)
