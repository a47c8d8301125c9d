"""Limits on input, set well above real use so that absurd input is refused at once."""

from numbers import Integral, Real

from distmorph.core.errors import DistmorphError

MAX_BANDS = 4096
MAX_RADIUS = 1024
MAX_SIDE = 2 * MAX_RADIUS + 1
MAX_FOOTPRINT_CELLS = MAX_SIDE**2
MAX_RADII = 256
MAX_AXIS_LENGTH = 10_000_000
MAX_IMAGE_BYTES = 2**47
MAX_CHUNKS = 2**22
MAX_WORKFLOW_BYTES = 2**22
MAX_WORKFLOW_STEPS = 256
MAX_WORKFLOW_DEPTH = 32
MAX_WORKFLOW_VALUES = 200_000
MAX_SCENES = 100_000
MAX_WORKERS = 100_000
MAX_LOCAL_WORKERS = 1024


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """Return `value` as an int, or refuse it by `name`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise DistmorphError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def real_number(value: object, name: str, least: float, most: float) -> float:
    """Return `value` as a float, or refuse it by `name`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    raise DistmorphError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
