"""Progress bars on a terminal."""

from rich import progress as bars
from rich.console import Console

from distmorph.core.text import printable


class Bars:
    """One bar for each scene in hand, or a pulse while there is none, as during a fit."""

    def __init__(self) -> None:
        # Names come from files, so nothing here is read as markup.
        console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self.progress = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            console=console,
            transient=True,
        )
        self._pulse = self.progress.add_task("working", total=None)
        self._tasks: dict[str, bars.TaskID] = {}

    def advance(self, name: str, done: int, total: int) -> None:
        if name not in self._tasks:
            self._tasks[name] = self.progress.add_task(printable(name), completed=done)
        self.progress.update(self._tasks[name], completed=done, total=total)
        if done == total:
            self.progress.remove_task(self._tasks.pop(name))
        self.progress.update(self._pulse, visible=not self._tasks)
