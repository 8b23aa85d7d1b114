"""A `plumebench` script installed from release 0.1.0 calls `reports.cli.main`.

This is the one import against the usual direction. Only `reports.__main__` uses this module.
"""

from importlib import import_module

main = import_module("plumebench.cli").main
