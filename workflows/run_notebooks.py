"""Run the notebooks in this folder, each in a scratch folder, and stop at the first error.

pip install '.[docs]'
python workflows/run_notebooks.py [--output FOLDER]
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

MOST_SECONDS_A_CELL = 600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, help="a folder in which to keep them, with outputs")
    output = parser.parse_args().output
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook, began = nbformat.read(path, as_version=4), time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            # Sockets in the folder, where the system has them, so that the kernel opens no port.
            sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
            config = Config(KernelManager=sockets)
            NotebookClient(notebook, timeout=MOST_SECONDS_A_CELL, config=config).execute(cwd=folder)
        print(f"{path.name}: {time.monotonic() - began:.0f} s", flush=True)
        if output:
            output.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, output / f"{path.stem}.executed.ipynb")


if __name__ == "__main__":
    main()
