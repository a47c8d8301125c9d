"""How workflows, plans and reports display themselves, in terminals and in Jupyter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from distmorph.core.secrets import redact
from distmorph.core.text import html_table, printable

_MOST_ROWS = 40


@dataclass(frozen=True)
class Summary:
    """Some facts, and a table under them whose first row is its heading."""

    facts: Mapping[str, object]
    rows: Sequence[Sequence[object]] = ()

    def text(self) -> str:
        facts, rows = self._tables()
        return "\n\n".join(_aligned(table) for table in (facts, rows) if table)

    def html(self) -> str:
        return "".join(html_table(table) for table in self._tables() if table)

    def _tables(self) -> list[list[list[str]]]:
        rows = list(self.rows[: _MOST_ROWS + 1])
        if hidden := len(self.rows) - len(rows):
            rows.append([f"and {hidden:,} more"])
        tables: list[Any] = [self.facts.items(), rows]
        return [[[printable(redact(str(c))) for c in row] for row in table] for table in tables]


class Summarised:
    """Displays itself by its `_summary`, in a terminal and in Jupyter."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _aligned(table: list[list[str]]) -> str:
    # A row's last cell may run on, as an error does across the columns that it leaves empty.
    widths = [
        max((len(row[column]) for row in table if column < len(row) - 1), default=0)
        for column in range(max(map(len, table)))
    ]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)
