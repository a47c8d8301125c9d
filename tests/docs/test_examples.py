"""Runs the Python examples and the `distmorph` commands of the README and the manual."""

import shutil

import pytest

from distmorph.cli.pictures import drawing
from docs.tools.examples import PAGES, examples, run_page
from docs.tools.sample_files import write_sample_files


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_sample_files(folder)
    return folder


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, samples, tmp_path, monkeypatch):
    for example in examples(page):
        assert "://" not in example.code, "mark an example with an address as not run"
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "page"))
    with drawing():
        list(run_page(page))


def test_only_marked_examples_are_left_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na\n```\n<!-- not run: S3 -->\n```python\nb\n```\n```python\nc\n```")
    assert [example.code.strip() for example in examples(page)] == ["a", "c"]


def test_a_picture_belongs_to_the_last_example_above_it(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na\n```\n```python\nb\n```\nText.\n![Words](images/one.png)\n")
    assert [example.pictures for example in examples(page)] == [[], ["one"]]
