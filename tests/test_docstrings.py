"""Every public name has a full numpydoc docstring. Pytest runs their examples as doctests."""

import inspect

import pytest
from numpydoc.validate import validate

import spam_explorer as se

# There is a summary; the sections are known and in order; every parameter is listed, typed and
# described, and no other; and so is what is returned.
RULES = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR04", "PR07", "RT01", "RT03"}
NAMES = [name for name in se.__all__ if callable(getattr(se, name))]
METHODS = [
    f"{name}.{method}"
    for name in NAMES
    if inspect.isclass(owner := getattr(se, name))
    for method in vars(owner)
    if not method.startswith("_") and inspect.isroutine(getattr(owner, method))
    if callable(getattr(owner, method))
]


def faults(name, rules):
    return [text for code, text in validate(f"spam_explorer.{name}")["errors"] if code in rules]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_is_fully_described(name):
    member = getattr(se, name)
    # Users get results and errors but never build them, so these list their attributes instead.
    is_result = inspect.isclass(member) and "Parameters\n" not in member.__doc__
    assert faults(name, RULES - ({"PR01"} if is_result else set()) | {"EX01"}) == []
    assert not is_result or "Attributes\n" in member.__doc__
    assert inspect.isclass(member) or "Raises\n" in member.__doc__


@pytest.mark.parametrize("name", METHODS)
def test_a_public_method_is_fully_described(name):
    assert faults(name, RULES) == []
