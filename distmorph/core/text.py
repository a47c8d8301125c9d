"""Text from files, made safe to show in a terminal and in Jupyter."""

import html


def printable(text: str) -> str:
    """Spell out control characters, with which text from a file could steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def html_table(table: list[list[str]]) -> str:
    """Return rows of text as HTML. A short row's last cell spans the columns that are left."""
    columns = max(map(len, table))
    lines = []
    for row in table:
        spans = [1] * (len(row) - 1) + [columns - len(row) + 1]
        cells = (
            f'<td colspan="{span}" style="text-align:left">{html.escape(cell)}</td>'
            for cell, span in zip(row, spans, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>"


def shorten(text: str, most: int = 200) -> str:
    """Return text on one line, cut off if it is long."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[:most]}..."
