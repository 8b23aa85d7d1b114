"""`python -m reports` is another name for the `plumebench` command."""

import runpy

if __name__ == "__main__":
    runpy.run_module("plumebench", run_name="__main__")
