"""The manual's examples run, page by page, in a folder with a made-up `prices.csv`."""

import re

import pytest
from cases import ROOT, save_series
from manual import BLOCK, commands, run_examples

import compare

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def has_examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return any(kind == "python" or (kind == "sh" and commands(code)) for kind, _, code in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("page", [x for x in PAGES if has_examples(x)], ids=lambda page: page.name)
def test_the_examples_run(page, h2fid):
    save_series(compare.synthetic_week().series)
    run_examples(page.read_text("utf-8"), h2fid)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


@pytest.mark.slow
def test_the_readme_shows_what_the_first_command_prints(h2fid):
    blocks = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    shown = next(code for kind, _, code in blocks if kind == "text")
    assert " ".join(shown.split()) in " ".join(h2fid("compare --jobs 1").out.split())


def test_the_files_that_contributors_are_sent_to_exist():
    text = (ROOT / "docs/contributing.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).is_file()] == []
