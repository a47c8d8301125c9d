"""The operators by name, until the command line reads the catalogue."""

from typing import Any


def operators() -> dict[str, Any]:
    from distmorph.catalogue.operators import OPERATORS

    return {name: operator.function for name, operator in OPERATORS.items()}
