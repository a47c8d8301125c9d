"""The `info` command."""

from distmorph.cli import options


def info(
    inputs: options.Inputs,
    bands: options.Bands = None,
    nodata: options.Nodata = None,
    channel_axis: options.ChannelAxis = None,
    variable: options.Variable = None,
    resampling: options.Resampling = None,
) -> None:
    """Show what was understood of an image: axes, bands, validity, grid, blocks and provenance."""
    from distmorph.core.text import printable
    from distmorph.io.reading.opening import understand
    from distmorph.io.reading.summary import summarise

    reading = options.reading(bands, nodata, channel_axis, variable, resampling)
    rows = list(summarise(*understand(inputs, **reading)))
    width = max(len(heading) for heading, _ in rows)
    for heading, text in rows:
        print(printable(f"{heading:{width}}  {text}"))
