"""`python -m reports` is another name for the `plumebench` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="plumebench")
