"""Truncated files and absurd headers."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
import scipy.io
import zarr

import distmorph as dm
from tests.io.reading.scenes import BYTES, PIXELS, VALID, as_array, refusal, write

WRITERS = {
    "striped.tif": write,
    "tiled.tif": lambda path: write(path, tiled=True, blockxsize=16, blockysize=16, compress="lzw"),
    "masked.tif": lambda path: write(path, mask=VALID, bigtiff="yes", endianness="big"),
    "named.tif": lambda path: write(path, names=["a", "b", "c"], nodata=0),
    "cog.tif": lambda path: write(path, driver="COG"),
    "a.jp2": lambda path: write(path, driver="JP2OpenJPEG"),
    "a.png": lambda path: write(path, BYTES, driver="PNG"),
    "a.jpg": lambda path: write(path, BYTES, driver="JPEG"),
    "a.img": lambda path: write(path, driver="ENVI"),
    "a.bil": lambda path: write(path, driver="EHdr"),
    "a.npy": lambda path: np.save(path, PIXELS[0]),
    "a.mat": lambda path: scipy.io.savemat(path, {"a": PIXELS[0]}),
    "a.nc": lambda path: as_array().to_netcdf(path, engine="h5netcdf"),
    "classic.nc": lambda path: as_array(PIXELS.astype("int16")).to_netcdf(path, engine="scipy"),
}


@pytest.mark.filterwarnings("ignore:Cannot close a netcdf_file")
@pytest.mark.parametrize("name", WRITERS)
def test_truncation_anywhere_is_refused_at_once(name, capfd):
    WRITERS[name](name)
    whole = Path(name).read_bytes()
    for length in np.linspace(0, len(whole) - 40, 12, dtype=int):
        Path(name).write_bytes(whole[:length])
        assert name in refusal(name)
    assert capfd.readouterr().err == ""


def test_truncated_sidecar_mask():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        mask = Path(write("a.tif", mask=VALID) + ".msk")
    mask.write_bytes(mask.read_bytes()[:100])
    assert "a.tif.msk is truncated" in refusal("a.tif")


def test_damage_within_a_file_is_named_when_read():
    whole = bytearray(Path(write("a.tif", compress="deflate", blockysize=4)).read_bytes())
    with rasterio.open("a.tif") as raster:
        start = int(raster.get_tag_item("BLOCK_OFFSET_0_2", "TIFF", bidx=1))
    whole[start : start + 20] = bytes(20)
    Path("a.tif").write_bytes(whole)
    image = dm.open_image("a.tif")
    with pytest.raises(dm.DistmorphError, match=r"cannot read .*a\.tif"):
        image.compute()


def test_damaged_zarr_chunk_is_named_when_read():
    as_array().chunk(y=20).to_zarr("a.zarr", consolidated=False)
    Path("a.zarr/scene/c/0/0/0").write_bytes(b"short")
    with pytest.raises(dm.DistmorphError, match=r"cannot read .*a\.zarr"):
        dm.open_image("a.zarr").compute()


def write_vrt(width, height, bands, source="", name="a.vrt"):
    band = f'<VRTRasterBand dataType="Float64">{source}</VRTRasterBand>'
    size = f'rasterXSize="{width}" rasterYSize="{height}"'
    Path(name).write_text(f"<VRTDataset {size}>{band * bands}</VRTDataset>")
    return name


def source_named(name):
    # One that is not shared meets GDAL's memory of a failure every time, and not by chance.
    return f'<SimpleSource><SourceFilename shared="0">{name}</SourceFilename></SimpleSource>'


@pytest.mark.parametrize(
    "size",
    [(2**31 - 1, 2**31 - 1, 1), (9_000_000, 9_000_000, 1), (4_000_000, 4_000_000, 1), (4, 4, 5000)],
)
def test_absurd_raster(size):
    message = refusal(write_vrt(*size))
    assert "a.vrt" in message
    assert "the limit is" in message


@pytest.fixture
def _beside_an_open_vrt():
    with rasterio.open(write_vrt(4, 4, 1, source_named(write("b.tif")), "b.vrt")) as other:
        other.read()
        yield


@pytest.mark.usefixtures("_beside_an_open_vrt")
def test_vrt_without_its_source_is_refused_every_time():
    vrt = write_vrt(4, 4, 1, source_named("gone.tif"))
    for _ in range(3):
        assert "gone.tif" in refusal(vrt)


@pytest.mark.usefixtures("_beside_an_open_vrt")
def test_vrt_whose_source_has_failed_once_is_never_read_as_zeros(tmp_path):
    vrt = write_vrt(4, 4, 1, source_named(tmp_path / "late.tif"))
    assert "late.tif" in refusal(vrt)
    write("late.tif")
    try:
        outcome = dm.open_image(vrt).to_numpy().ravel().tolist()
    except dm.DistmorphError as error:
        outcome = str(error).rpartition(", and ")[-1]
    assert outcome in (PIXELS[0, :4, :4].ravel().tolist(), "start Python again")


@pytest.mark.parametrize(("tag", "size"), [(256, 56), (257, 40)])
def test_tiff_that_claims_more_pixels_than_it_holds(tag, size):
    whole = Path(write("a.tif", compress="deflate")).read_bytes()
    entry = struct.pack("<HHII", tag, 3, 1, size)
    Path("a.tif").write_bytes(whole.replace(entry, struct.pack("<HHII", tag, 4, 1, 900_000)))
    assert "a.tif" in refusal("a.tif")


def test_absurd_arrays():
    group = zarr.create_group("a.zarr")
    group.create_array("x", shape=(10**12,), dtype="f8", dimension_names=["x"])
    group.create_array("a", shape=(4, 10**12), dtype="u1", dimension_names=["y", "x"])
    assert "the limit is" in refusal("a.zarr")
    with Path("a.npy").open("wb") as file:
        header = {"descr": "<u2", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "a.npy is truncated" in refusal("a.npy")


@pytest.mark.parametrize("text", ["not JSON", "[]", '{"steps": [1]}'])
def test_damaged_provenance(text):
    with rasterio.open(write("a.tif"), "r+") as raster:
        raster.update_tags(distmorph=text)
    assert "a.tif" in refusal("a.tif")
