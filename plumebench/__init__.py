"""Reference solutions and benchmarks for reacting contaminants in layered soil.

    import plumebench as pb

    solution = pb.solve(pb.load("problem-d"))

Each name is imported on first use, so that `plumebench --help` need not wait for SciPy.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

from ._name_clashes import refuse_name_clashes as _refuse_name_clashes

_refuse_name_clashes()

if TYPE_CHECKING:
    from cases import (
        AccuracyWarning,
        Boundary,
        Case,
        Impulse,
        InputError,
        InputWarning,
        Layer,
        MassBalance,
        NoSteadyStateError,
        Output,
        Range,
        Reaction,
        Solution,
        Store,
        Table,
        Term,
        Units,
        dumps,
        load,
        loads,
        names,
        random_case,
        save,
        stored_values,
    )
    from reports import (
        Check,
        Study,
        assert_verified,
        compare,
        convergence,
        fit,
        inversion,
        plot,
        render,
        run_campaign,
        sensitivities,
        table3,
        timing,
        verify,
    )
    from reports import Table as StudyTable
    from reports.benchmark.runner import benchmark
    from semianalytic import INVERSIONS, ROUTES, Inverse, RouteError, invert, laplace, solve_digits

    from . import closed_forms
    from . import strategies as strategies
    from ._solve import solve
    from .questions.arrival import arrival_time
    from .questions.peak import peak

    __version__: str

# `strategies` is left out, so that `from plumebench import *` works without Hypothesis.
__all__ = [
    "INVERSIONS",
    "ROUTES",
    "AccuracyWarning",
    "Boundary",
    "Case",
    "Check",
    "Impulse",
    "InputError",
    "InputWarning",
    "Inverse",
    "Layer",
    "MassBalance",
    "NoSteadyStateError",
    "Output",
    "Range",
    "Reaction",
    "RouteError",
    "Solution",
    "Store",
    "Study",
    "StudyTable",
    "Table",
    "Term",
    "Units",
    "arrival_time",
    "assert_verified",
    "benchmark",
    "closed_forms",
    "compare",
    "convergence",
    "dumps",
    "fit",
    "inversion",
    "invert",
    "laplace",
    "load",
    "loads",
    "names",
    "peak",
    "plot",
    "random_case",
    "render",
    "run_campaign",
    "save",
    "sensitivities",
    "solve",
    "solve_digits",
    "stored_values",
    "table3",
    "timing",
    "verify",
]

_SUBMODULES = ("closed_forms", "strategies")
# The names that two packages use, or that none lists, each with its module and its name there.
_AMBIGUOUS = {
    "Table": ("cases", "Table"),
    "StudyTable": ("reports", "Table"),
    "benchmark": ("reports.benchmark.runner", "benchmark"),  # `reports.benchmark` is a package
    "arrival_time": ("plumebench.questions.arrival", "arrival_time"),
    "peak": ("plumebench.questions.peak", "peak"),
    "solve": ("plumebench._solve", "solve"),
}
# Any other name comes from the first of these that has it. Each imports those before it anyway.
_PACKAGES = ("cases", "semianalytic", "reports")


def _import_name(name: str) -> object:
    if name in _SUBMODULES:
        return _import_module(f".{name}", __name__)
    if name in _AMBIGUOUS:
        module, name_there = _AMBIGUOUS[name]
        return getattr(_import_module(module), name_there)
    packages = map(_import_module, _PACKAGES)
    home = next(package for package in packages if name in package.__all__)
    return getattr(home, name)


def _installed_version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("plumebench")
    except PackageNotFoundError:  # run from a checkout
        return "unreleased"


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _installed_version()
        if name not in __all__ and name not in _SUBMODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _refuse_name_clashes()  # sys.path may have changed since the import
        globals()[name] = _import_name(name)
        return globals()[name]


def __dir__() -> list[str]:
    """`help` fetches every name listed, so `strategies` is listed only where it can be imported."""
    optional = ["strategies"] if _find_spec("hypothesis") else []
    return [*__all__, *optional, "__version__"]
