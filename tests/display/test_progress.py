import threading
from contextlib import contextmanager

import dask
import dask.array as da
import distributed
import numpy as np
import pytest
from dask.callbacks import Callback

import distmorph as dm
from distmorph.display import jupyter, progress

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
has_been_seen = threading.Event()


@pytest.fixture
def shown(monkeypatch):
    """Each (name, done, total) that reaches the terminal."""
    told = []

    def show(*state):
        told.append(state)
        has_been_seen.set()

    @contextmanager
    def showing(quiet):
        yield show

    has_been_seen.clear()
    monkeypatch.setattr(progress, "showing_progress", showing)
    return told


def once_seen(number):
    assert has_been_seen.wait(30)
    return number


def test_tasks_are_counted_on_threads_and_only_inside_the_block(shown):
    tasks = [dask.delayed(abs)(number) for number in range(3)]
    with dm.progress(), dm.progress():
        dask.compute(tasks)
    dask.compute(tasks)
    assert shown == [("computing", done, 3) for done in (1, 2, 3)]


def test_tasks_are_counted_on_a_cluster(shown):
    with distributed.Client(n_workers=1, processes=False, **LOOPBACK), dm.progress():
        assert dask.compute(*map(dask.delayed(once_seen), range(3))) == (0, 1, 2)
    assert (shown[0], shown[-1]) == (("computing", 0, 3), ("computing", 3, 3))


def test_saving_and_workflows_count_chunks(shown, tmp_path):
    with dm.progress():
        dm.save_image(da.ones((1024, 1024), "uint8", chunks=512), tmp_path / "ones.zarr")
    assert [state for state in shown if state[0] == "saving"] == [
        ("saving", n, 4) for n in range(5)
    ]

    np.save(tmp_path / "eye.npy", np.eye(8, dtype="uint8"))
    steps = [{"erosion": {"footprint": "disk:1", "order": "marginal"}}]
    job = {"inputs": str(tmp_path / "eye.npy"), "output": str(tmp_path / "out.zarr")}
    with dm.progress():
        dm.load_workflow({"version": 1, "steps": steps, **job}).run()
    assert ("eye", 1, 1) in shown


def test_an_error_passes_through_and_leaves_nothing_watching():
    with pytest.raises(ZeroDivisionError), dm.progress():
        dask.delayed(divmod)(1, 0).compute()
    assert not Callback.active
    assert progress.progress_listener.get() is None


def test_jupyter_gets_bars_whose_names_stay_text(monkeypatch):
    display, bundles = pytest.importorskip("IPython.display"), []
    for method in ("display", "update"):
        monkeypatch.setattr(display.DisplayHandle, method, lambda _, b, raw: bundles.append(b))
    with jupyter.showing_in_jupyter() as advance:
        advance("<b>", 1, 4)
    assert '<progress value="1" max="4"></progress> &lt;b&gt;: 1 of 4' in bundles[1]["text/html"]
    assert bundles[-1]["text/plain"].startswith("done in")
