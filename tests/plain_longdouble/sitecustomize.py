"""Makes NumPy's long double a plain double, once NumPy is imported. See `--plain-longdouble`."""

import sys
from importlib.machinery import PathFinder


def narrow(numpy):
    numpy.longdouble, numpy.clongdouble = numpy.float64, numpy.complex128


class AfterNumpy:
    """An import hook, since some tests check that NumPy has not been imported."""

    def find_spec(self, name, path=None, target=None):
        if name != "numpy":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (load(module), narrow(module))
        return spec


if "numpy" in sys.modules:
    narrow(sys.modules["numpy"])
else:
    sys.meta_path.insert(0, AfterNumpy())
