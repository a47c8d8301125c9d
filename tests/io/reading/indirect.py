"""Inputs that are read through other files."""

import os
from pathlib import Path
from xml.sax.saxutils import escape


def write_vrt(path, member):
    """Write a VRT of the first band of `member`, which has the size of the test scene."""
    Path(path).write_text(
        '<VRTDataset rasterXSize="56" rasterYSize="40"><VRTRasterBand dataType="UInt16" band="1">'
        f'<SimpleSource><SourceFilename relativeToVRT="{int(":" not in member)}">{escape(member)}'
        "</SourceFilename><SourceBand>1</SourceBand></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return path


def backdate():
    """Make the files in the working folder old, so that even a coarse clock dates a change."""
    for file in Path().rglob("*"):
        os.utime(file, (10**9, 10**9))
