"""Runs the Python examples and the `distmorph` commands of the README and the manual."""

import shutil

import pytest

from docs.tools.examples import PAGES, ROOT, examples
from docs.tools.pictures import pictures_of
from docs.tools.sample_files import write_sample_files


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_sample_files(folder)
    return folder


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_and_draw_their_pictures(page, samples, tmp_path, monkeypatch):
    for example in examples(page):
        assert "://" not in example.code, "mark an example with an address as not run"
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "page"))
    drawn = [name for name, _ in pictures_of(page)]
    assert drawn == [name for example in examples(page) for name in example.pictures]


def test_every_picture_comes_from_an_example_and_is_small():
    shown = {name for page in PAGES for example in examples(page) for name in example.pictures}
    sizes = {path.name: path.stat().st_size for path in ROOT.glob("docs/images/*")}
    assert shown == set(sizes)
    assert max(sizes.values()) < 150_000


def test_only_marked_examples_are_left_out(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na\n```\n<!-- not run: S3 -->\n```python\nb\n```\n```python\nc\n```")
    assert [example.code.strip() for example in examples(page)] == ["a", "c"]


def test_a_picture_belongs_to_the_last_example_above_it(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na\n```\n```python\nb\n```\nText.\n![Words](images/one.png)\n")
    assert [example.pictures for example in examples(page)] == [[], ["one.png"]]
