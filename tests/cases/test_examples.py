"""The examples in the docstrings of `cases` run, with `pb` imported."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import cases
import plumebench as pb

MODULES = [module.name for module in pkgutil.walk_packages(cases.__path__, "cases.")]


def test_the_examples_give_what_they_show():
    for name in MODULES:
        results = doctest.testmod(importlib.import_module(name), extraglobs={"pb": pb})
        assert not results.failed, name


@pytest.mark.parametrize("name", cases.__all__)
def test_every_parameter_is_described(name):
    public = getattr(cases, name)
    if not (inspect.isclass(public) and issubclass(public, Exception)):
        for parameter in inspect.signature(public).parameters:
            assert f"    {parameter}: " in public.__doc__
