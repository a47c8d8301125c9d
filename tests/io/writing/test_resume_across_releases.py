"""Work that an earlier release began is finished by this one, and other work is told from it."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.core.fingerprints import fingerprint_of
from distmorph.io.reading.access.sources import Source
from distmorph.io.writing.chunks import ChunkedArray

FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The stored runs, whose inputs have the names and dates that they had then."""
    monkeypatch.setattr(Source, "__repr__", lambda source: Path(source.path).name)
    monkeypatch.chdir(tmp_path)
    for sample in ("resume-1", "resume-2"):
        shutil.copytree(FORMATS / sample, tmp_path, dirs_exist_ok=True)
    for file in (*Path().glob("*.npy"), "a.tif"):
        os.utime(file, (0, 0))


@pytest.fixture
def written(monkeypatch):
    regions, write = [], ChunkedArray.write

    def noting(array, region, block):
        regions.append(region)
        write(array, region, block)

    monkeypatch.setattr(ChunkedArray, "write", noting)
    return regions


def scene(name="a", **options):
    return dm.open_image(f"{name}.npy", channel_axis=0, **options)


def test_a_workflow_of_version_1_is_finished_with_its_shared_fit(folder):
    report = dm.load_workflow("job.yaml").run(resume=True)
    assert report.fits_reused
    assert [(each.chunks_reused, each.chunks) for each in report.scenes] == [(1, 2), (0, 2)]
    order = dm.AlphaTrimmed().fit(scene("a"), scene("b"))
    for name in "ab":
        assert_array_equal(dm.open_image(f"{name}.zarr"), dm.profile(scene(name), [1], order))


def saved_image():
    opened = dm.opening(scene(chunks=4), dm.disk(1))
    return dm.profile(opened, [1], reconstruction=True, components=2)


def test_a_save_of_version_1_is_finished(folder, written):
    dm.save_image(saved_image(), "saved.zarr", resume=True)
    assert len(written) == 1
    assert_array_equal(dm.open_image("saved.zarr"), saved_image())


def eroded():
    """An image whose nodata is in an .aux.xml, which only the second edition takes into account."""
    return dm.erosion(dm.open_image("a.tif", chunks=4), dm.square(3), dm.Marginal())


@pytest.mark.parametrize("name", ["edition-1.zarr", "edition-2.zarr"])
def test_state_is_compared_by_the_edition_that_wrote_it(folder, written, name):
    dm.save_image(eroded(), name, resume=True)
    assert len(written) == 3
    assert_array_equal(dm.open_image(name), eroded())


@pytest.mark.parametrize("name", ["edition-1.zarr", "edition-2.zarr"])
def test_state_of_either_edition_is_void_once_its_input_changes(folder, name):
    Path("a.tif").touch()
    with pytest.raises(dm.DistmorphError, match="have changed"):
        dm.save_image(eroded(), name, resume=True)


def test_images_that_differ_have_different_fingerprints(folder):
    image, marginal, disk = scene(), dm.Marginal(), dm.disk(1)
    results = [
        image,
        scene("b"),
        scene(bands=[2, 1]),
        image + 1,
        *(dm.erosion(each, disk, marginal) for each in (image, scene("b"), image + 1)),
        dm.erosion(image.assign_coords(valid=image[0].drop_vars("band") > 9), disk, marginal),
        dm.erosion(image, disk, marginal, nodata=3),
        dm.erosion(image, [1, 1], marginal, dims=["x"]),
        dm.erosion(image, [1, 1], marginal, dims=["y"]),
        dm.erosion(image, dm.disk(2), marginal),
        dm.dilation(image, disk, marginal),
        *(
            dm.erosion(each, disk, dm.Lexicographic(dm.Bands([1])))
            for each in (image, image.assign_coords(band=[2, 1]))
        ),
        dm.erosion(image, disk, dm.Lexicographic(lambda pixels: pixels[0])),
        dm.erosion(image, disk, dm.Lexicographic(lambda pixels: pixels[1])),
        *(dm.erosion(image, disk, dm.Lexicographic(dm.Marker(np.eye(4, 8, k)))) for k in (0, 1)),
        *(dm.reconstruction(image // k, image, order=marginal) for k in (2, 3)),
    ]
    assert len({fingerprint_of(result) for result in results}) == len(results)


def test_chunks_leave_the_fingerprint_alone(folder):
    whole, cut = (dm.profile(scene(chunks=side), [1]) for side in (-1, 3))
    assert fingerprint_of(whole) == fingerprint_of(cut)
