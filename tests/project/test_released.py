"""What a release offered keeps working. `data/released-*.json` is frozen: add a file, edit none."""

import json

import pytest
import typer
from cases import DATA

from compare.cli import app

RELEASES = sorted(DATA.glob("released-*.json"))
CHECKS = [json.loads(path.read_text("utf-8")) for path in RELEASES]


def entries(kind):
    return [pytest.param(*item, id=item[0]) for each in CHECKS for item in each[kind].items()]


def flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    return sorted(name for each in parameters for name in each.opts if name.startswith("-"))


def keys(document, prefix=""):
    """Every path to a value, such as "runs.claimed_profit"."""
    if isinstance(document, list):
        return {path for each in document for path in keys(each, prefix)}
    if not isinstance(document, dict):
        return set()
    inner = (keys(value, f"{prefix}{name}.") for name, value in document.items())
    return {prefix + name for name in document}.union(*inner)


@pytest.mark.parametrize(("command", "released"), entries("flags"))
def test_released_flags_remain(command, released):
    assert set(released) <= set(flags(command))


@pytest.mark.parametrize(("line", "released"), entries("json"))
def test_released_json_keys_remain(line, released, h2fid):
    data = DATA
    words = [str(data / x[1:]) if x.startswith("@") else x for x in line.split()]
    assert set(released) <= keys(h2fid(words, "--json").json)
