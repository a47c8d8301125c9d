"""The command line: arguments and printing only.

Each command imports the library inside its body, so that `--help` answers at once.
"""

from distmorph.cli.app import main, program

__all__ = ["main", "program"]
