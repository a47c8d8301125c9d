import inspect
import json
import re
from pathlib import Path

import pytest

import distmorph as dm

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
NOTEBOOKS = sorted(ROOT.glob("workflows/*.ipynb"))
# An absolute path, a network address, an address in memory, or a time of day.
LOCAL = re.compile(
    r"(?<![\w<.}])/\w+/|\b[A-Z]:\\\\|\b(?:\d+\.){3}\d+|localhost|0x[0-9a-f]{6}|\d\d:\d\d:\d\d"
)


def test_the_reference_lists_every_public_name_once():
    listed = re.findall(r"^::: distmorph\.(\w+)$", REFERENCE, re.MULTILINE)
    assert sorted(listed) == sorted(dm.__all__)


def test_the_reference_shows_no_member_that_it_does_not_list():
    # Without a list of members after it, this option would show every inherited one.
    assert not re.search(r"inherited_members: true\n(?! +members)", REFERENCE)
    assert "inherited_members" not in (ROOT / "mkdocs.yml").read_text()


@pytest.mark.parametrize("name", dm.__all__)
def test_every_public_name_explains_its_parameters_and_has_an_example(name):
    value = getattr(dm, name)
    text = inspect.cleandoc(value.__doc__ or "")
    # load_workflow and train make these two, and have their examples.
    if value not in (dm.Workflow, dm.Model):
        assert re.search(r"Examples\n-+\n.*>>>", text, re.DOTALL)
    if value not in (dm.Workflow, dm.Model, dm.DistmorphError):
        section = re.search(r"Parameters\n-+\n(.*?)\n\n[A-Z][\w ]+\n-", text, re.DOTALL)
        headings = re.findall(r"^[\w*][\w*, ]*", section[1], re.MULTILINE) if section else []
        explained = set(re.findall(r"\w+", " ".join(headings)))
        assert explained == set(inspect.signature(value).parameters)


def test_the_navigation_holds_every_page():
    listed = re.findall(r": ([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_are_stored_with_the_outputs_of_one_clean_run(path):
    """`python workflows/run_notebooks.py --store` stores them so."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell["outputs"]]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [each for each in outputs if "traceback" in each or each.get("name") == "stderr"]
    assert path.stat().st_size < 600_000


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_hold_nothing_of_the_machine_that_ran_them(path):
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        assert "execution" not in cell["metadata"]
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("image/png", None)
            assert not LOCAL.findall(json.dumps(output))
