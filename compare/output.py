"""Result files, written whole or not at all."""

import json
import os
import platform
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.prices.reading import ORIGIN, PriceReading
from fidelity.errors import InputError
from fidelity.plantfile import plant_to_dict
from fidelity.scenario import Scenario, step_of
from milp.planes import PricePeriod
from milp.rolling import Settings

FORMAT_VERSION = 1
_PACKAGES = ("h2fid", "pyomo", "highspy", "casadi", "numba", "numpy", "pandas")


def versions(ipopt: str | None = None) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found | ({"ipopt": ipopt} if ipopt else {})


def settings_of(settings: Settings) -> dict[str, Any]:
    named = {name: value for name, value in vars(settings).items() if name != "constrain"}
    return named | {"added_constraints": settings.constrain is not None}


def reading_of(prices: "pd.Series[float]") -> PriceReading:
    """For prices that came without their reading. Times without a zone are taken as UTC."""
    starts = pd.DatetimeIndex(prices.index)
    series = prices.copy() if starts.tz else prices.tz_localize("UTC")
    origin: dict[str, Any] = {"currency": "EUR", "currency_assumed": "currency" not in prices.attrs}
    origin |= {name: prices.attrs[name] for name in ORIGIN if name in prices.attrs}
    return PriceReading(series, step_of(starts), source="a pandas Series", column="", **origin)


def context(scenario: Scenario, prices: PriceReading | None) -> dict[str, Any]:
    """What every document says of its prices and plant."""
    prices = prices or reading_of(scenario.prices)
    return {
        "days": scenario.days,
        "currency": prices.currency,
        "synthetic": prices.synthetic,
        "plant": scenario.plant.name,
        "plant_note": scenario.plant.note or None,
    }


def stamp(command: str, inputs: dict[str, Any], ipopt: str | None = None) -> dict[str, Any]:
    """What a summary holds besides its figures, so that the run can be repeated."""
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "inputs": inputs,
        "versions": versions(ipopt),
    }


def inputs_of(
    command: str,
    scenario: Scenario,
    prices: PriceReading | None,
    settings: Settings | None = None,
    ipopt: str | None = None,
) -> dict[str, Any]:
    """The `stamp` of a run on one scenario."""
    prices = prices or reading_of(scenario.prices)
    inputs = {
        "prices": prices.summary() | {"sha256": PricePeriod.of(scenario).sha256},
        "plant": plant_to_dict(scenario.plant),
        "heat": scenario.plant.heat_case,
        "hydrogen_price": scenario.hydrogen_price,
        "initial_temperature_k": scenario.first_temperature,
        "initial_state": scenario.initial_state,
        "as_published": scenario.as_published,
        **(settings_of(settings) if settings else {}),
    }
    return stamp(command, inputs, ipopt)


def to_json(document: Mapping[str, Any]) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{type(value).__name__} is not JSON")

    return json.dumps(document, indent=2, allow_nan=False, default=plain) + "\n"


def schedule_csv(schedule: pd.DataFrame) -> str:
    starts = pd.DatetimeIndex(schedule.index)
    starts = starts if starts.tz else starts.tz_localize("UTC")
    table = schedule.set_axis(pd.Index([start.isoformat() for start in starts], name="start"))
    return table.astype({"cold_start": int}).to_csv(float_format="%.12g", lineterminator="\n")


def result_files(
    summary: Mapping[str, Any], schedules: Mapping[str, pd.DataFrame]
) -> dict[str, str]:
    files = {f"{name}.csv": schedule_csv(schedule) for name, schedule in schedules.items()}
    return files | {"summary.json": to_json(summary)}


def require_writable(folder: str | Path) -> None:
    """Fail now rather than after the work. Creates nothing."""
    path = Path(folder).absolute()
    existing = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is not a folder. Choose another.")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None


def write_files(folder: str | Path, files: Mapping[str, str | bytes]) -> None:
    """Write all files aside, then move them into place in order, holding off Ctrl-C meanwhile."""
    folder = Path(folder)
    require_writable(folder)
    for name in files:
        require_writable((folder / name).parent)
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away.")
    with _uninterrupted():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".h2fid-", dir=folder) as aside:
            for number, content in enumerate(files.values()):
                data = content.encode() if isinstance(content, str) else content
                Path(aside, str(number)).write_bytes(data)
            for number, name in enumerate(files):
                (folder / name).parent.mkdir(exist_ok=True)
                Path(aside, str(number)).replace(folder / name)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: pending.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if pending:
            signal.raise_signal(pending[0])
