import inspect
import pydoc
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import distmorph as dm
from distmorph.catalogue.operators import OPERATORS

PIXELS = np.random.default_rng(0).integers(0, 255, (2, 9, 8), "uint8")
IMAGE = xr.DataArray(PIXELS, {"band": ["red", "nir"]}, ("band", "y", "x"))


@pytest.mark.parametrize(
    "imports",
    [
        "import distmorph; assert 'xarray' not in sys.modules; import xarray",
        "import xarray, distmorph",
        "import distmorph.core.conventions, distmorph.core.naming, xarray",
        "import distmorph.display.accessor, xarray",
    ],
)
def test_the_accessor_exists_whatever_is_imported_first(imports):
    check = (
        "assert xarray.DataArray.morph is xarray.Dataset.morph; assert 'numba' not in sys.modules"
    )
    command = [sys.executable, "-W", "error::UserWarning", "-c", f"import sys; {imports}; {check}"]
    subprocess.run(command, check=True)


@pytest.mark.parametrize("image", [IMAGE, IMAGE.to_dataset("band")], ids=["DataArray", "Dataset"])
def test_methods_chain_as_functions_nest(image):
    order = dm.Marginal()
    chained = image.morph.opening(dm.disk(1), order).morph.profile(radii=[1], order=order)
    xr.testing.assert_identical(
        chained, dm.profile(dm.opening(image, dm.disk(1), order), [1], order)
    )


@pytest.mark.parametrize("name", [*OPERATORS, "feature_table", "save_image", "plot_composite"])
def test_a_method_has_its_functions_signature_and_help(name):
    method, function = getattr(IMAGE.morph, name), getattr(dm, name)
    shown, expected = (
        [(each.name, each.kind, each.default) for each in inspect.signature(f).parameters.values()]
        for f in (method, function)
    )
    assert shown == expected[1:]
    assert method.__doc__ == function.__doc__
    assert name in dir(IMAGE.morph)


def test_help_lists_the_methods():
    text = pydoc.render_doc(IMAGE.morph, renderer=pydoc.plaintext)
    assert "Stack closings, the image and openings" in text
