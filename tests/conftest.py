import os
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

# No deadline, since the first example compiles kernels.
settings.register_profile(
    "distmorph",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("DISTMORPH_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("distmorph")

# A worker inside this process counts the memory of all earlier tests, and would pause for good.
dask.config.set({"distributed.worker.memory.pause": False})


@pytest.fixture(scope="session")
def data():
    """The folder of real test images, which are other people's and so live outside the project."""
    folder = os.environ.get("DISTMORPH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set DISTMORPH_TEST_DATA to the folder of real test images")
    return Path(folder).resolve()
