import importlib.util
import logging
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

from distmorph.kernels import cache, compiler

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

    return lambda: load(tmp_path / "sample.py").first


def load(path):
    spec = importlib.util.spec_from_file_location(__name__, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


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


def test_a_change_to_any_source_compiles_again(start, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(cache.__file__).parent, tmp_path / "kernels")

    def start_from_the_copy():
        monkeypatch.setattr(compiler, "KernelCache", load(folder / "cache.py").KernelCache)
        return start()

    assert [compilations(start_from_the_copy()) for _ in range(2)] == [2, 0]
    with (folder / "simd" / "lanes.py").open("a") as helper:
        helper.write("# changed")
    assert compilations(start_from_the_copy()) == 2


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


@pytest.mark.parametrize("change", ["renamed", "other arguments"])
def test_a_numba_with_another_cache_compiles_every_time(start, tmp_path, monkeypatch, change):
    if change == "renamed":
        monkeypatch.setattr("numba.core.dispatcher.FunctionCache", RenamedCache)
    else:
        monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.load", lambda *_: None)
        monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", lambda *_: 1 / 0)
    assert [compilations(start()), compilations(start())] == [2, 2]


class RenamedCache(numba.core.caching.NullCache):
    def __init__(self, function):
        pass


def test_bare_kernels_count_no_references_unless_numba_lacks_the_option(monkeypatch):
    assert compiler.bare_kernel(lambda: 1).targetoptions["_nrt"] is False
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", object)
    assert "_nrt" not in compiler.bare_kernel(lambda: 1).targetoptions


def test_only_the_first_compilation_of_a_kernel_is_announced(start, monkeypatch, caplog):
    def lines_logged():
        monkeypatch.setattr(compiler._announcer, "has_spoken", False)
        caplog.clear()
        first = start()
        first.py_func.__module__ = "distmorph.kernels.compiler"
        compilations(first)
        return [line.split(",")[0] for line in caplog.messages]

    caplog.set_level(logging.INFO, "distmorph")
    assert [lines_logged(), lines_logged()] == [["compiling kernels"], []]
