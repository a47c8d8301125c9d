"""Reading over HTTP, from a server on loopback that fails on demand."""

import logging
import pickle
import traceback
from pathlib import Path

import dask
import pytest
import rasterio
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from tests.io.reading.indirect import backdate, write_vrt
from tests.io.reading.scenes import PIXELS, VALID, as_array, refusal, write

SIGNED = "?sv=1&sig=TOP%2FSECRET%2B1"


@pytest.fixture(autouse=True)
def _one_request_at_a_time():
    with dask.config.set(scheduler="synchronous"):
        yield


def store(pixels=PIXELS):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        write("a.tif", pixels, mask=VALID)
    as_array(pixels).to_zarr(
        "a.zarr", mode="w", zarr_format=2, encoding={"scene": {"compressors": None}}
    )


def fail(name, times):
    Path(f"{name}.503").write_text(str(times))


def test_urls_that_differ_in_their_query_are_different_images(web):
    write("a.tif")
    write("b.tif", PIXELS[::-1])
    backdate()
    a, b = (dm.open_image(f"{web}/get?id={name}.tif") for name in "ab")
    assert_array_equal(a - b, PIXELS - PIXELS[::-1])
    assert fingerprint_of(a) != fingerprint_of(b)


def test_a_new_signature_resumes(web):
    write("a.tif")
    a, b = (dm.open_image(f"{web}/a.tif?se={n}&sig=signature-{n}") for n in (1, 2))
    assert fingerprint_of(a) == fingerprint_of(b)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.vrt"])
def test_a_replaced_file_of_the_same_size_is_noticed(web, name):
    store()
    url = write_vrt(name, f"/vsicurl/{web}/a.tif") if name == "a.vrt" else f"{web}/{name}"
    backdate()
    before = dm.open_image(url)
    write("a.tif", PIXELS[::-1])
    Path("a.zarr/scene/0.0.0").write_bytes(PIXELS[::-1].tobytes())
    assert fingerprint_of(dm.open_image(url)) != fingerprint_of(before)
    with pytest.raises(dm.DistmorphError, match="has changed since it was opened"):
        before.compute()


@pytest.mark.parametrize("file", ["a.tif", "a.tif.msk", "a.zarr/.zmetadata", "a.zarr/scene/0.0.0"])
def test_a_passing_failure_is_outlasted(web, file):
    store()
    fail(file, 2)
    image = dm.open_image(f"{web}/{'a.zarr' if 'zarr' in file else 'a.tif'}")
    fail(file, 2)
    assert_array_equal(image.load(), PIXELS)
    if "tif" in file:
        assert_array_equal(image.valid, VALID)


@pytest.mark.parametrize("times", [5, 6, 10, 11, 15, 10_000])
def test_a_mask_is_never_dropped_however_long_its_server_fails(web, times):
    store()
    image = dm.open_image(f"{web}/a.tif")
    for read in (lambda: image, lambda: dm.open_image(f"{web}/a.tif")):
        fail("a.tif.msk", times)
        try:
            valid = read().valid.to_numpy()
        except dm.DistmorphError:
            assert times - int(Path("a.tif.msk.503").read_text()) < 100
        else:
            assert_array_equal(valid, VALID)


@pytest.mark.parametrize(
    ("sidecar", "text"),
    [
        ("a.tfw", "10\n0\n0\n-10\n5\n5\n"),
        ("a.tif.aux.xml", "<PAMDataset><SRS>EPSG:3035</SRS></PAMDataset>"),
    ],
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_no_sidecar_is_dropped_when_its_server_fails_for_longer(web, sidecar, text):
    with rasterio.open("a.tif", "w", "GTiff", 4, 4, 1, dtype="uint8"):
        Path(sidecar).write_text(text)
    fail(sidecar, 5)
    assert f"answers 503 for {sidecar}" in refusal(f"{web}/a.tif")
    assert dm.open_image(f"{web}/a.tif").identical(dm.open_image("a.tif"))


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.nc"])
def test_a_signature_that_has_expired_is_not_called_a_change(web, name):
    store()
    as_array(PIXELS.astype("int16")).to_netcdf("a.nc", engine="scipy")
    image = dm.open_image(f"{web}/{name}{SIGNED}")
    Path("QUERY").write_text("sig=another")
    with pytest.raises((dm.DistmorphError, OSError), match=r"cannot read .*: 403") as caught:
        image.load()
    assert "SECRET" not in "".join(traceback.format_exception(caught.value))


def test_a_signed_zarr_opens(web):
    store()
    Path("QUERY").write_text("sig=a/b")
    assert_array_equal(pickle.loads(pickle.dumps(dm.open_image(f"{web}/a.zarr?sig=a/b"))), PIXELS)


def test_a_server_without_ranges(web):
    as_array(PIXELS.astype("int16")).to_netcdf("a.nc", engine="scipy")
    write("a.tif", PIXELS.repeat(20, axis=1))
    Path("NO_RANGES").touch()
    assert_array_equal(dm.open_image(f"{web}/a.nc"), PIXELS)
    assert "download it" in refusal(f"{web}/a.tif")


@pytest.mark.parametrize("name", ["cut.tif", "half.tif", "busy.tif", "no.zarr", "no.nc", "a.vrt"])
def test_no_message_or_log_holds_a_signature(web, name, caplog, capfd):
    whole = Path(write("busy.tif", compress="deflate", blockysize=8)).read_bytes()
    fail("busy.tif", 10_000)
    Path("cut.tif").write_bytes(whole[:100])
    Path("half.tif").write_bytes(whole[: len(whole) // 2])
    write_vrt("a.vrt", f"/vsicurl/{web}/half.tif{SIGNED}")
    source = name if name == "a.vrt" else f"{web}/{name}{SIGNED}"
    with caplog.at_level(logging.INFO), pytest.raises((dm.DistmorphError, OSError)) as caught:
        dm.open_image(source).load()
    said = [*traceback.format_exception(caught.value), caplog.text, *capfd.readouterr()]
    assert "SECRET" not in "".join(said)
