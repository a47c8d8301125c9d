"""A type checker sees each kind of image come back as that kind."""

import typing

import pytest

import distmorph as dm
from distmorph.catalogue.operators import OPERATORS
from distmorph.core.arrays import ImageT


@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator_returns_the_type_of_its_image_or_a_table(name):
    hints = typing.get_type_hints(getattr(dm, name))
    returned = hints.pop("return")
    is_measure = getattr(dm, name).__module__.startswith("distmorph.measures")
    assert is_measure or (returned is ImageT and ImageT in hints.values())
