"""`python -m distmorph`, the same as the `distmorph` command."""

import sys

from distmorph.cli import program

if __name__ == "__main__":
    sys.exit(program())
