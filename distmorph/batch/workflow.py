"""A batch job that is described once, in a file or a dictionary."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from distmorph.batch.planning.plan import Plan, make_plan
from distmorph.batch.report import Report
from distmorph.batch.running.runner import run_plan
from distmorph.batch.settings import Settings, check_settings
from distmorph.core.errors import DistmorphError
from distmorph.display.summary import Summarised, Summary
from distmorph.io.reading.access.sources import Source
from distmorph.io.writing.compute import progress_listener
from distmorph.syntax.document import read_document


class Workflow(Summarised):
    """Scenes, a chain of steps and where the results go. `load_workflow` makes one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def plan(self, *, overwrite: bool = False, resume: bool = False) -> Plan:
        """Check all that `run` would, and size up the work. Nothing is fitted or written.

        Parameters
        ----------
        overwrite : bool, default False
            Plan to replace outputs that exist.
        resume : bool, default False
            Plan only what an earlier run left undone.

        Returns
        -------
        plan
            Displays the scenes, chunks, halo, memory per worker and output size.
        """
        return make_plan(self._settings, overwrite, resume)

    def run(self, *, overwrite: bool = False, resume: bool = False) -> Report:
        """Process every scene, on the workflow's scheduler, else your `Client`, else threads.

        A scene that fails is logged and does not stop the rest. If all fail, the first one's
        error is raised.

        Parameters
        ----------
        overwrite : bool, default False
            Replace outputs that exist, each once its successor is whole.
        resume : bool, default False
            Do only what an earlier run with the same inputs and settings left undone.

        Returns
        -------
        report
            Has `status`, `scenes`, those that `failed`, and `to_json()`.
        """
        plan = self.plan(overwrite=overwrite, resume=resume)
        return run_plan(plan, progress_listener.get(), always_report=True)

    def _summary(self) -> Summary:
        settings = self._settings
        facts = {
            "inputs": "; ".join(map(repr, settings.inputs)),
            **{key: value for key, value in settings.reading.items() if key != "storage_options"},
            **{f"step {number}": step for number, step in enumerate(settings.steps, start=1)},
            "fit": "once" if settings.pools_fits else "per-scene",
            "output": Source(settings.output),
            "runs on": settings.cluster,
        }
        return Summary(facts)


def load_workflow(source: str | PathLike[str] | Mapping[str, Any], **changes: Any) -> Workflow:
    """Read and check a workflow. This runs no code from the file and opens no image.

    Parameters
    ----------
    source : path or dict
        A YAML file, whose relative paths start from its folder, or the same keys in a
        dictionary, which may also hold orders and footprints as Python objects.
    **changes
        Keys to use in place of those in `source`, such as ``workers=4``.

    Returns
    -------
    Workflow

    See Also
    --------
    Workflow : Has `plan` and `run`.

    Examples
    --------
    >>> import tempfile, numpy as np, distmorph as dm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/a.npy", np.eye(8, dtype="uint8"))
    ...     workflow = dm.load_workflow({
    ...         "version": 1,
    ...         "inputs": f"{folder}/*.npy",
    ...         "steps": [{"dilation": {"footprint": "square:3", "order": "marginal"}}],
    ...         "output": f"{folder}/out/{{name}}.zarr",
    ...     })
    ...     [(scene.name, scene.status) for scene in workflow.run().scenes]
    [('a', 'done')]
    """
    return Workflow(read_settings(source, changes))


def read_settings(
    source: str | PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any]
) -> Settings:
    """Return the checked settings of a file or a dictionary, naming the file in any refusal."""
    if isinstance(source, Mapping):
        return check_settings(source, Path.cwd(), changes)
    path = Path(source).expanduser().absolute()
    try:
        return check_settings(read_document(path), path.parent, changes)
    except DistmorphError as error:
        raise DistmorphError(f"{path.name}: {error}") from None
