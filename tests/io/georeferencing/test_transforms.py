import numpy as np
import pytest
from affine import Affine

from distmorph.core.georeferencing.transforms import fit_transform

RECORDED = Affine(10, 0, 500, 0, -10, 900)
Y, X = np.array([895.0, 885.0, 875.0]), np.array([505.0, 515.0, 525.0])


@pytest.mark.parametrize(("pixels", "left"), [(0.009, 500), (0.011, 500.11)])
def test_a_recorded_edge_holds_to_a_hundredth_of_a_pixel(pixels, left):
    fitted = fit_transform(Y, X + 10 * pixels, RECORDED)
    assert fitted.almost_equals(Affine(10, 0, left, 0, -10, 900))


@pytest.mark.parametrize(("pixels", "expected"), [(0.049, RECORDED), (0.051, None)])
def test_spacing_is_even_to_a_twentieth_of_a_pixel(pixels, expected):
    assert fit_transform(Y, X + np.array([0, 10 * pixels, 0]), None) == expected
