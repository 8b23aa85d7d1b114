"""Reference solutions and benchmarks for reacting contaminants in layered soil.

    import plumebench as pb

    solution = pb.solve("problem-d")

`__init__.pyi` lists the public names. Each is imported on first use, so that `plumebench --help`
need not wait for SciPy.
"""

import lazy_loader

from ._name_clashes import refuse_name_clashes

refuse_name_clashes()

_import_name, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
# `help` and `import *` fetch every name listed, and must work without Hypothesis.
__all__.remove("strategies")


def __getattr__(name: str) -> object:
    refuse_name_clashes()  # sys.path may have changed since the import
    return _import_name(name)


def __dir__() -> list[str]:
    return __all__
