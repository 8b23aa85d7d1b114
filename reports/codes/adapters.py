"""The codes that `benchmark` can drive. A new one is a module beside this, and a name here."""

from importlib import import_module

from cases.model import fields

from .adapter import Adapter

CODES = ("ogs", "phreeqc", "fipy")


def adapter_of(code: str) -> Adapter:
    """Each module's `ADAPTER`. Importing one does not need its code to be installed."""
    module = import_module(f"{__package__}.{fields.choice('code', code, CODES)}.adapter")
    adapter: Adapter = module.ADAPTER
    return adapter
