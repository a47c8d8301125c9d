"""Keeping the last input from being taken for OUT, and replaced."""

import warnings
from collections.abc import Sequence

from distmorph.core.conventions import read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source, expand
from distmorph.io.reading.likeness import band_count, cover_one_place, named_as_bands, peek


def refuse_input_as_output(inputs: Sequence[str], output: str, overwrite: bool) -> None:
    """Refuse an OUT that exists and looks like one more of the inputs."""
    try:
        last, sources = expand(output)[-1], expand(inputs)
    except (DistmorphError, OSError):
        return  # OUT is new, or the command has a better account of what is wrong
    # The command will read the inputs with its own options, and warn of what is left then.
    with warnings.catch_warnings(action="ignore"):
        is_input = last not in sources and _looks_like_one_of(last, sources, overwrite)
    if is_input:
        raise DistmorphError(
            f"OUT seems to be missing: {Source(output)} looks like one more input, so it was left "
            "as it is. Add where to write, such as result.tif. If it is the output, name it with -o"
        )


def _looks_like_one_of(last: Source, sources: Sequence[Source], overwrite: bool) -> bool:
    is_named_alike = any(named_as_bands(last, source) for source in sources)
    if not is_named_alike and len(sources) == 1 and last.suffix != sources[0].suffix:
        return False
    image = peek(last)
    if image is not None and read_provenance(image.attrs)["steps"]:
        # A result of ours is an input only as one of a set of filtered band files.
        return is_named_alike and len(sources) > 1 and band_count(image) == 1
    if is_named_alike:
        return True
    # A file of several bands is a whole scene, so it is likelier that a second is meant as OUT.
    if image is None or (overwrite and len(sources) == 1 and band_count(image) > 1):
        return False
    return any(
        band_count(other) == band_count(image)
        and (other.shape == image.shape or cover_one_place(other, image))
        for other in map(peek, sources)
        if other is not None
    )
