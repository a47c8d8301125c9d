"""`python -m distmorph`, the same as the `distmorph` command."""

import sys

from distmorph.cli import main

if __name__ == "__main__":
    sys.exit(main())
