"""The `info` command."""

from distmorph.cli import options


def info(inputs: options.Inputs, reading: options.Reading = options.Reading()) -> None:  # noqa: B008
    """Show what was understood of an image: axes, bands, validity, grid, blocks and provenance."""
    from distmorph.core.text import printable
    from distmorph.io.reading.opening import understand
    from distmorph.io.reading.summary import summarise

    rows = list(summarise(*understand(inputs, **reading.as_keys())))
    width = max(len(heading) for heading, _ in rows)
    for heading, text in rows:
        print(printable(f"{heading:{width}}  {text}"))
