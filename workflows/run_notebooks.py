"""Run the notebooks in this folder, each in a scratch folder, and stop at the first error.

pip install '.[docs]'
python workflows/run_notebooks.py [--store] [NOTEBOOK...]
"""

import argparse
import base64
import io
import os
import re
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image
from traitlets.config import Config

MOST_SECONDS_A_CELL = 600


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    # Sockets in the folder, where the system has them, so that the kernel opens no port.
    sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
    NotebookClient(
        notebook,
        timeout=MOST_SECONDS_A_CELL,
        config=Config(KernelManager=sockets),
        record_timing=False,
        coalesce_streams=True,
    ).execute(cwd=folder)


def stored_form(notebook: nbformat.NotebookNode, folder: Path) -> str:
    """Return the text of a notebook that was run in `folder`: small, and true of any machine."""
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            shown = output.get("data", {})
            if "image/png" in shown:
                shown["image/png"] = with_palette(shown["image/png"])
            # Such as xarray's: long, and garbled by viewers that drop styles. Its text remains.
            if "<style" in shown.get("text/html", ""):
                del shown["text/html"]
    text = nbformat.writes(notebook).replace(f"{folder.as_posix()}/", "")
    return re.sub(r"tcp://[\d.]+:\d+", "tcp://host:port", text) + "\n"


def with_palette(encoded: str) -> str:
    picture, file = Image.open(io.BytesIO(base64.b64decode(encoded))), io.BytesIO()
    picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them by default")
    parser.add_argument("--store", action="store_true", help="save the new outputs in each")
    parser.add_argument(
        "--output", type=Path, help="a folder in which to keep copies, with outputs"
    )
    arguments = parser.parse_args()
    for path in arguments.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook, began = nbformat.read(path, as_version=4), time.monotonic()
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name).resolve()
            execute(notebook, folder)
        print(f"{path.name}: {time.monotonic() - began:.0f} s", flush=True)
        if arguments.store:
            path.write_text(stored_form(notebook, folder), encoding="utf-8")
        if arguments.output:
            arguments.output.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, arguments.output / f"{path.stem}.executed.ipynb")


if __name__ == "__main__":
    main()
