"""A program that follows a release's manual keeps working. Add files to `data/`, and edit none.

`manual-*.txt` has the examples of each page. The JSON files list documented names, flags and keys.
"""

import json
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest
import typer
from cases import DATA, save_series
from manual import keys, run_examples

import compare
from compare.cli import app

FIRST, SECOND = (
    json.loads((DATA / name).read_text("utf-8"))
    for name in ("released-0.1.json", "documented-0.2.0.json")
)
PAGE = re.compile(r"^==> (.+?)\n(.*?)(?=^==> |\Z)", re.MULTILINE | re.DOTALL)
PAGES = {
    f"{file.stem}:{name}": examples
    for file in sorted(DATA.glob("manual-*.txt"))
    for name, examples in PAGE.findall(file.read_text("utf-8"))
}


def flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    return {name for each in parameters for name in each.opts}


def shortened(words):
    """One process and two days show that a command still runs."""
    wanted = {"--jobs": "1"} | ({} if "--start" in words else {"--end": "2024-05-14"})
    added = (x for x in wanted if x in flags(words[0]) and x not in words)
    return [*words, *(word for flag in added for word in (flag, wanted[flag]))]


@pytest.mark.slow
@pytest.mark.parametrize("examples", PAGES.values(), ids=PAGES)
def test_a_releases_examples_run(examples, h2fid, words_only):
    save_series(compare.synthetic_week().series.iloc[::4])
    run_examples(examples, lambda words: h2fid(shortened(words)))


def test_documented_names_remain():
    for module, names in SECOND["names"].items():
        assert [x for x in names if not hasattr(import_module(module), x)] == []
    assert import_module("compare.prices").read_prices is compare.read_prices
    for dotted, names in SECOND["attributes"].items():
        module, name = dotted.split(":")
        kind = getattr(import_module(module), name)
        present = {*dir(kind), *(x.name for x in (fields(kind) if is_dataclass(kind) else ()))}
        assert set(names) <= present, dotted


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=["0.1", "0.2.0"])
def test_released_flags_remain(release):
    for command, released in release["flags"].items():
        assert set(released) <= flags(command), command


@pytest.mark.parametrize(("line", "released"), FIRST["json"].items(), ids=FIRST["json"])
def test_the_first_releases_json_keys_remain(line, released, h2fid):
    words = [str(DATA / x[1:]) if x.startswith("@") else x for x in line.split()]
    assert set(released) <= keys(h2fid(words, "--json").json)
