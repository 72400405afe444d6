"""Signatures that no built-in procedure has, but a user's may."""

from typing import Annotated, Literal

import pytest
from support.graphs import run, sample

from gql.errors import ArgumentError
from gql.procedures.definition import procedure
from gql.procedures.parameters import Range


@procedure(columns=["result"])
def received(
    graph,
    items=[1, 2],  # noqa: B006
    *,
    count: Annotated[int | None, Range(at_least=0)] = None,
    size: Annotated[int | float, Range(above=0)] = 1,
    mode: Literal["auto", 1] = "auto",
):
    return repr((items, count, size, mode))


def test_a_default_may_be_a_list():
    assert run(received, sample([]), [3]).scalar() == "([3], None, 1, 'auto')"
    assert run(received, sample([]), items=[]).scalar() == "([], None, 1, 'auto')"


def test_a_parameter_may_have_several_types():
    assert run(received, sample([]), count=2, size=0.5, mode=1).scalar() == "([1, 2], 2, 0.5, 1)"


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("count", "x", "an integer"),
        ("count", 1.5, "an integer"),
        ("count", -1, "at least 0"),
        ("size", "x", "above 0"),
        ("mode", 2, "one of 'auto', 1"),
    ],
)
def test_a_wrong_argument_is_named(name, value, expected):
    with pytest.raises(ArgumentError, match=f"{name} .*must be {expected}"):
        run(received, sample([]), **{name: value})
