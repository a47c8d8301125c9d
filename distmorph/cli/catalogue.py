"""The names of the operators, orders and spaces, without importing any of them."""

import re
from pathlib import Path

import distmorph

_EXPORT = re.compile(r"^from \.(operators|measures|orders|spaces)\.\S+ import (\w+)", re.MULTILINE)
# Public functions beside the operators that cannot be a step.
_NOT_OPERATORS = ("feature_table", "masked")


def catalogue() -> dict[str, list[str]]:
    """Return the names under their headings, as the package's list of public names has them."""
    stub = Path(distmorph.__file__).with_suffix(".pyi").read_text("utf-8")
    names: dict[str, list[str]] = {"Operators": [], "Orders": [], "Spaces": []}
    for folder, name in _EXPORT.findall(stub):
        if name[0].isupper():
            in_kebab_case = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", name).lower()
            names["Orders" if folder == "orders" else "Spaces"].append(in_kebab_case)
        elif folder in ("operators", "measures") and name not in _NOT_OPERATORS:
            names["Operators"].append(name)
    return {heading: sorted(listed) for heading, listed in names.items()}
