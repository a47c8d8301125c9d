"""Footprints as other libraries make them, and as people type them."""

import numpy as np
import pytest
from skimage import morphology

import distmorph as dm
from distmorph.core.footprints import as_footprint, footprint_on
from distmorph.core.unwrap import as_scene

DECOMPOSED = {
    "rectangle": morphology.footprint_rectangle((5, 9), decomposition="sequence"),
    "separable": morphology.footprint_rectangle((3, 7), decomposition="separable"),
    "disk": morphology.disk(7, decomposition="sequence"),
    "crosses": morphology.disk(5, decomposition="crosses"),
    "ellipse": morphology.ellipse(6, 3, decomposition="crosses"),
    "diamond": morphology.diamond(4, decomposition="sequence"),
    "octagon": morphology.octagon(3, 2, decomposition="sequence"),
    "ball": morphology.ball(3, decomposition="sequence"),
    "lopsided": ((np.array([[1, 1, 0]]), 2), (np.array([[0], [1], [1]]), 1)),
}


@pytest.mark.parametrize("name", DECOMPOSED)
def test_a_decomposed_footprint_erodes_as_in_scikit_image(name):
    pieces = DECOMPOSED[name]
    image = np.random.default_rng(0).integers(0, 255, (24,) * pieces[0][0].ndim, "uint8")
    found = dm.erosion(image, pieces, dm.Marginal(), channel_axis=None)
    # Without the margin, scikit-image's pieces lose the paths that pass outside the image.
    expected = morphology.erosion(np.pad(image, 8, constant_values=255), pieces, mode="ignore")
    np.testing.assert_array_equal(found, expected[(slice(8, -8),) * image.ndim])


def test_even_sides_compose_to_the_whole_rectangle():
    pieces = ((np.ones((4, 1)), 1), (np.ones((1, 6)), 1))
    np.testing.assert_array_equal(as_footprint(pieces, 2), np.ones((4, 6)))


def test_a_huge_composition_is_refused_before_it_is_made():
    with pytest.raises(dm.DistmorphError, match="past the limit"):
        as_footprint([(np.ones((9, 9)), 2000)], 2)


@pytest.mark.parametrize("text", ["disk:3", "Disk: 3", "disk 3", "disk(3)", "disk3", {"disk": 3}])
def test_a_shape_and_its_size(text):
    np.testing.assert_array_equal(footprint_on(as_scene(np.eye(2)), text), dm.disk(3))
