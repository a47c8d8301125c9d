"""What became of each scene in a run."""

import json
import os
from collections import Counter
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from distmorph import __version__
from distmorph.display.summary import Summarised, Summary
from distmorph.io.location import Location

FORMAT, VERSION = "distmorph-report", 1


def refuse_other_file(file: Location) -> None:
    """Let a report take the place of an earlier report, and of nothing else."""
    with file.reaching():
        if file.exists() and FORMAT.encode() not in file.fs.cat_file(file.path, 0, 64):
            raise FileExistsError(f"{file} exists and is not a report; choose another name")


@dataclass
class SceneReport:
    """One scene's outcome. "skipped" is an output that an earlier run had finished."""

    name: str
    inputs: list[str]
    output: str
    status: Literal["pending", "unfinished", "done", "skipped", "failed"] = "pending"
    error: str | None = None
    seconds: float = 0.0
    chunks: int | None = None
    chunks_reused: int | None = None


@dataclass(repr=False)
class Report(Summarised):
    """The outcome of a run. Its attributes are the fields of the saved report.

    Attributes
    ----------
    status : {"done", "partial", "failed", "interrupted"}
        "partial" if some scenes failed and the rest are done.
    scenes : list
        Each has `name`, `inputs`, `output`, `status`, `error`, `seconds`, `chunks` and
        `chunks_reused`.
    """

    scenes: list[SceneReport]
    steps: list[str]
    scheduler: str
    status: Literal["done", "partial", "failed", "interrupted"] = "failed"
    error: str | None = None
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    seconds: float = 0.0
    fits: list[dict[str, Any]] = field(default_factory=list)
    fits_reused: bool = False

    @property
    def failed(self) -> list[SceneReport]:
        """The scenes that could not be processed."""
        return [scene for scene in self.scenes if scene.status == "failed"]

    def to_json(self) -> str:
        """Return the report as it is saved."""
        header = {"format": FORMAT, "version": VERSION, "software": f"distmorph {__version__}"}
        return json.dumps(header | asdict(self), indent=1) + "\n"

    def file_name(self) -> str:
        started = datetime.fromisoformat(self.started)
        return f"report-{started:%Y%m%dT%H%M%SZ}-{os.getpid()}.json"

    def tally(self) -> str:
        counts = Counter(scene.status for scene in self.scenes)
        return ", ".join(f"{count} {status}" for status, count in counts.items())

    def _summary(self) -> Summary:
        scenes = sorted(self.scenes, key=lambda scene: scene.error is None)
        rows = [[scene.name, scene.status, scene.error or scene.output] for scene in scenes]
        facts = {"scenes": self.tally(), "seconds": self.seconds}
        return Summary(facts, [["scene", "status", "output or error"], *rows])
