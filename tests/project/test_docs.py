"""The manual's examples run, page by page, in a folder with a made-up `prices.csv`.

`python` blocks and the `h2fid` lines of `sh` blocks run in order. A block with a title is a file.
"""

import re
import shlex
from pathlib import Path

import pytest
from cases import ROOT, save_series

import compare

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def has_examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return any(kind == "python" or (kind == "sh" and commands(code)) for kind, _, code in blocks)


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("h2fid ")]


@pytest.mark.parametrize("page", [x for x in PAGES if has_examples(x)], ids=lambda page: page.name)
def test_the_examples_run(page, h2fid):
    series = compare.synthetic_week().series
    save_series(series)
    names = {"__name__": "__main__"}
    for kind, title, code in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "sh":
            for words in commands(code):
                target = words[-1] if words[-2:-1] == [">"] else None
                done = h2fid(words[:-2] if target else words)
                assert done.status == 0, f"{words}: {done.err}"
                if target:
                    Path(target).write_text(done.out, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


def test_the_files_that_contributors_are_sent_to_exist():
    text = (ROOT / "docs/contributing.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).is_file()] == []
