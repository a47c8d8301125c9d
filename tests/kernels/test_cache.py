import importlib.util

import numpy as np
import pytest

from distmorph.kernels import cache

SOURCE = """
from distmorph.kernels.compiler import kernel

@kernel
def first(values):
    return values[0]
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Returns the kernel as a new process would find it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "sample.py").write_text(SOURCE)

    def start():
        spec = importlib.util.spec_from_file_location(__name__, tmp_path / "sample.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.first

    return start


def compilations(kernel):
    assert kernel(np.array([-1], "i4")) == -1
    assert kernel(np.array([0.5], "f4")) == 0.5
    return kernel.stats.cache_misses.total()


def test_a_later_process_compiles_nothing(start):
    assert [compilations(start()), compilations(start())] == [2, 0]


def test_processes_that_miss_each_others_files_keep_their_own_code(start, tmp_path):
    start()(np.array([-1], "i4"))
    unseen = {path: path.read_bytes() for path in tmp_path.glob("cache/*/*")}
    for path in unseen:
        path.unlink()
    start()(np.array([0.5], "f4"))
    for path, data in unseen.items():
        if path.suffix == ".nbc":
            path.write_bytes(data)
    assert compilations(start()) == 0


def test_a_change_to_any_source_compiles_again(start, monkeypatch):
    compilations(start())
    monkeypatch.setattr(cache, "_STAMP", b"other sources")
    assert compilations(start()) == 2


def test_a_cut_file_compiles_again(start, tmp_path):
    compilations(start())
    for path in tmp_path.glob("cache/*/*.nbc"):
        path.write_bytes(path.read_bytes()[:200])
    assert compilations(start()) == 2


def test_a_full_disk_stops_no_work(start, monkeypatch):
    def refuse(*_):
        raise OSError("no space left")

    monkeypatch.setattr("pathlib.Path.write_bytes", refuse)
    assert [compilations(start()), compilations(start())] == [2, 2]
