"""The kernels give the same bits, and stay vectorised, on processors without AVX-512."""

import hashlib
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features

import distmorph as dm
from distmorph.kernels import chords
from distmorph.kernels.trimmed import counting, sweeping


def digest():
    image = np.random.default_rng(0).random((4, 62, 93), "f4")
    results = [
        dm.profile(image, [1, 3, 12], channel_axis=0),  # two ways to count, and sweeping
        dm.PCA(3).transform(image, channel_axis=0),
        dm.opening(image, dm.disk(3), dm.Marginal(), channel_axis=0),
    ]
    return hashlib.sha256(b"".join(result.tobytes() for result in results)).hexdigest()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
@pytest.mark.parametrize(("name", "register"), [("haswell", "ymm"), ("nehalem", "xmm")])
def test_older_processors(name, register, tmp_path):
    if not get_host_cpu_features()["avx2"]:
        pytest.skip("this processor cannot run AVX2")
    settings = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    child = subprocess.run(
        [sys.executable, "-m", __name__],
        env=os.environ | settings,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        check=True,
    )
    theirs, *assemblies = json.loads(child.stdout)
    assert theirs == digest()
    for assembly, instruction in zip(assemblies, ("and", "and", "pminu"), strict=True):
        assert "zmm" not in assembly
        assert sum(instruction in line and register in line for line in assembly.splitlines()) > 8


if __name__ == "__main__":
    bits = digest()
    kernels = (counting._select, sweeping._sweep_tiles, chords._erode)
    print(json.dumps([bits, *("".join(kernel.inspect_asm().values()) for kernel in kernels)]))
