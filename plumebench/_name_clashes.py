"""Finds a user's own `cases.py` or `reports/` that Python would import in place of ours."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("cases", "semianalytic", "finitevolume", "reports")
# They lie beside this package, in a checkout and in an installation alike.
_ROOT = Path(__file__).parents[1]


def refuse_name_clashes() -> None:
    for name in _PACKAGES:
        found = _location(name)
        ours = _ROOT / name
        if found is not None and found.resolve() != ours.resolve():
            raise ImportError(
                f"{found} hides plumebench's own package {name!r}; "
                f"rename it, for example to my_{name}{found.suffix}",
                name=name,
                path=str(found),
            )


def _location(name: str) -> Path | None:
    """The file or the folder that `import name` gives, found without running it."""
    if name in sys.modules:
        folders = getattr(sys.modules[name], "__path__", None)
        file = getattr(sys.modules[name], "__file__", None)
    elif spec := find_spec(name):
        folders = spec.submodule_search_locations
        file = spec.origin
    else:
        return None
    place = next(iter(folders or ()), file)
    return Path(place).absolute() if place else None
