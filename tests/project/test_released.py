"""What a release offered keeps working. `data/released-*.json` is frozen: add a file, edit none."""

import inspect
import json
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest
import typer
from cases import DATA

from compare.cli import app

RELEASES = sorted(DATA.glob("released-*.json"))
CHECKS = [json.loads(path.read_text("utf-8")) for path in RELEASES]


def entries(kind):
    return [pytest.param(*item, id=item[0]) for each in CHECKS for item in each[kind].items()]


def resolved(dotted):
    module, _, path = dotted.partition(":")
    found = import_module(module)
    for name in path.split("."):
        found = getattr(found, name)
    return found


def described(function):
    """Name, kind and default of each parameter. A default is None if there is none."""
    plain = (str, int, float, tuple, type(None))
    return [
        [
            x.name,
            x.kind.name,
            None if x.default is x.empty else repr(x.default) * isinstance(x.default, plain),
        ]
        for x in inspect.signature(function).parameters.values()
    ]


def attributes(kind):
    names = {*dir(kind), *(x.name for x in (fields(kind) if is_dataclass(kind) else ()))}
    return sorted(name for name in names if not name.startswith("_"))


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


@pytest.mark.parametrize(("name", "released"), entries("signatures"))
def test_released_calls_mean_the_same(name, released):
    now = described(resolved(name))
    by_position = [x[0] for x in released if x[1].startswith("POSITIONAL")]
    assert [x[0] for x in now if x[1].startswith("POSITIONAL")][: len(by_position)] == by_position
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in released:
        assert parameter in defaults
        assert default is None or defaults[parameter] == default, parameter
    added = [x for x in now if x[0] not in [y[0] for y in released] and "VAR" not in x[1]]
    assert [x[0] for x in added if x[2] is None] == []


@pytest.mark.parametrize(("name", "released"), entries("attributes"))
def test_released_classes_keep_their_attributes(name, released):
    assert set(released) <= set(attributes(resolved(name)))


@pytest.mark.parametrize(("command", "released"), entries("flags"))
def test_released_flags_remain(command, released):
    assert set(released) <= set(flags(command))


@pytest.mark.parametrize(("line", "released"), entries("json"))
def test_released_json_keys_remain(line, released, h2fid):
    data = DATA
    words = [str(data / x[1:]) if x.startswith("@") else x for x in line.split()]
    assert set(released) <= keys(h2fid(words, "--json").json)
