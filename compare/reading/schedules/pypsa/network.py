"""A PyPSA network as pandas tables: from its CSV folder, its netCDF file, or the object itself.

Nothing here imports PyPSA. Its exports leave out every column that holds only the default.
"""

import re
import zipfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.tables import Column, Notes, Table
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.text import printable, quoted
from compare.reading.times.roles import find_roles
from fidelity.support.errors import InputError

_SNAPSHOTS = "snapshots.csv"
_KINDS = "links processes generators loads stores storage_units lines transformers buses"
_KINDS += " global_constraints"
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")

About = Mapping[Any, Any]  # the network's own attributes
Loader = Callable[[str], pd.DataFrame]


class Network:
    """Tables go by the names of PyPSA's CSV files, and `load` is asked only for those needed.

    "links" has a row for each link. "links-p0" has a row for each snapshot and a column for each
    link, and "links-efficiency-pw" a column for each link whose efficiency is piecewise.
    """

    def __init__(self, source: str, about: About, names: Collection[str], load: Loader) -> None:
        def table(name: str) -> pd.DataFrame:
            return load(name).rename(index=str, columns=str) if name in names else pd.DataFrame()

        self.source, self.names, self.table, self.notes = source, names, cache(table), Notes()
        if about.get("has_scenarios"):
            raise self.error("it is stochastic. Score one of its scenarios: n.get_scenario(name).")
        self.snapshots = self.table("snapshots")
        self.version = tuple(map(int, re.findall(r"\d+", str(about.get("pypsa_version")))[:2]))
        totals = (about.get(f"_{x}", about.get(x)) for x in ("objective", "objective_constant"))
        self.objective, self.constant = (pd.to_numeric(str(x), errors="coerce") for x in totals)
        self.is_solved = bool(np.isfinite(self.objective))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def time_columns(self) -> list[Column]:
        """The time of each snapshot, and its investment period if there are several."""
        written = self.snapshots.assign(index=self.snapshots.index)  # as early versions have them
        times = written.filter(["timestep", "snapshot", "index"]).iloc[:, 0]
        periods = list(map(str, self.snapshots.get("period", ())))
        several = [Column("period", periods)] if len(set(periods)) > 1 else []
        return [Column("snapshot", list(map(str, times))), *several]


def network_of(given: object) -> Network | None:
    """The network that a path or an object stands for; None for any other table."""
    if hasattr(given, "snapshot_weightings"):
        return _in_memory(given)
    if not isinstance(given, str | Path):
        cause = f"A schedule is a path or a solved PyPSA Network, not a {type(given).__name__}"
        raise InputError(f"{cause}. score_schedule takes a DataFrame as it is.")
    path, source = Path(given), source_name(given)
    with suppress(OSError, UnicodeError, zipfile.BadZipFile):  # The table reader names any cause.
        if path.is_dir():
            return _folder(path, source_name(path.resolve()))
        if re.fullmatch(r"(links|processes)-p0?\.csv", path.name):
            # A table that has times of its own, not the snapshots', was written by other means.
            with suppress(InputError):
                network, rows = _folder(path.parent, source), _read_csv(path).index
                if rows.name is None or rows.equals(network.snapshots.index):
                    return network
        if path.is_file():
            with path.open("rb") as stream:
                if stream.read(4) in _NETCDF_MARKS:
                    return _netcdf(path, source)
            # One table out of an archive would be read without the times beside it.
            with zipfile.ZipFile(path) as archive:
                if any(Path(name).name == _SNAPSHOTS for name in archive.namelist()):
                    raise InputError(f"{source} holds a PyPSA export. Unpack it; give the folder.")
    return None


def with_snapshots(table: Table, path: Path) -> Table:
    """A series of an export numbers its rows; this puts their times in place of the numbers."""
    if find_roles(table).has_times:
        return table
    if not table.columns[0].named and path.with_name(_SNAPSHOTS).is_file():
        network, numbers = _folder(path.parent, table.source), pd.Index(table.columns[0].cells)
        rows = network.snapshots.index.get_indexer(numbers.str.removesuffix(".0"))
        if sorted(rows) == list(range(len(network.snapshots))):
            table.notes.assume(f"The times are those in the {_SNAPSHOTS} beside it.")
            ordered = table.take(rows.argsort())
            return replace(ordered, columns=(*network.time_columns(), *ordered.columns[1:]))
    if re.fullmatch(r"[a-z_]+-p0?\.csv", path.name):
        cause = f"PyPSA keeps its times in {_SNAPSHOTS}, and none that matches is beside it"
        table.notes.assume(f"{cause}. Add it, or check the first row's time.", caution=True)
    return table


def _damaged(path: Path, cause: str) -> InputError:
    remedy = "Export the solved network again with n.export_to_csv_folder"
    return InputError(f"{source_name(path)} {cause}. {remedy}.")


def _read_csv(path: Path) -> pd.DataFrame:
    """Text cells. A spreadsheet may have saved the file again, with its own separators."""
    text = re.sub(r"\Asep=.", "", decode(read_bytes(path), path.name, Notes())).strip("\r\n")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    if separator != ",":
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        cells = pd.read_csv(StringIO(text), sep=separator, header=None, dtype=str, na_filter=False)
        cells = cells.apply(lambda column: column.str.strip())
        (first, *names), *_ = rows = cells.loc[cells.any(axis=1), cells.any(axis=0)].to_numpy()
    except ValueError as error:
        raise _damaged(path, f"is damaged: {printable(str(error)).strip()}") from None
    if path.stem.endswith("-pw"):  # Each name stands over two columns.
        return pd.DataFrame(columns=list(dict.fromkeys(names)))
    table = pd.DataFrame(rows[1:, 1:], pd.Index(rows[1:, 0], name=first or None), names)
    for labels, what in ((table.index, "rows"), (table.columns, "columns")):
        if not labels.is_unique:
            raise _damaged(path, f"has two {what} for {quoted(labels[labels.duplicated()][0])}")
    return table


def _folder(folder: Path, source: str) -> Network:
    def load(name: str) -> pd.DataFrame:
        table, (kind, _, attribute) = _read_csv(path := files[name]), name.partition("-")
        if not attribute:
            table = table.rename(columns=lambda heading: heading.lower().replace(" ", "_"))
        if name == "links" and "bus1" not in table:
            raise _damaged(path, "does not name the links' buses")
        if not attribute or "-" in attribute:
            return table
        if set(table.index) != set(rows := network.snapshots.index):
            cause = f"has {len(table)} rows that are not the {len(rows)} of {_SNAPSHOTS}"
            raise _damaged(path, cause)
        # A name that the files spell differently would pass for one with default values.
        if kind in files and len(strangers := table.columns.difference(network.table(kind).index)):
            raise _damaged(path, f"has {quoted(strangers[0])}, which {kind}.csv does not list")
        return table.loc[rows].replace("", np.nan)

    files = {x.stem: x for x in sorted(folder.glob("*.csv")) if re.fullmatch(r"[\w-]+", x.stem)}
    if "snapshots" not in files:
        remedy = "Give the schedule's file, or the folder that n.export_to_csv_folder wrote"
        raise InputError(f"{source} is a folder without {_SNAPSHOTS}. {remedy}.")
    about = _read_csv(files["network"]).to_dict("records") if "network" in files else []
    network = Network(source, about[0] if about else {}, files, load)
    return network


def _netcdf(path: Path, source: str) -> Network:
    try:
        import netCDF4

        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_mask(False)
            arrays = {name: _decoded(variable) for name, variable in dataset.variables.items()}
            about = {key.removeprefix("network_"): x for key, x in dataset.__dict__.items()}
    except ImportError:
        remedy = "Run `pip install netCDF4`, or give the folder that n.export_to_csv_folder writes"
        raise InputError(f"{source} is a netCDF file. {remedy}.") from None
    except (OSError, RuntimeError, ValueError, LookupError) as error:
        cause = f"{source} cannot be read as netCDF: {printable(str(error))}"
        raise InputError(f"{cause}. Export it again with n.export_to_netcdf.") from None
    if "snapshots" not in arrays:
        raise InputError(f"{source} has no snapshots. Give a file of n.export_to_netcdf, or a CSV.")
    about["has_scenarios"] = "scenario" in arrays
    tables = {}
    for kind in (*_KINDS.split(), "snapshots"):
        found = (re.fullmatch(f"{kind}_(?!t_|pw_)(.+)", name) for name in arrays)
        columns = {match[1]: arrays[match[0]] for match in found if match}
        tables[kind] = pd.DataFrame(columns, index=columns.pop("i", arrays.get(kind)))
    for name, values in arrays.items():
        if (match := re.fullmatch(r"(.+?)_(t|pw)_(.+)", name)) and f"{name}_i" in arrays:
            end, values = ("", values) if match[2] == "t" else ("-pw", None)
            tables[f"{match[1]}-{match[3]}{end}"] = pd.DataFrame(values, None, arrays[f"{name}_i"])
    return Network(source, about, tables, tables.__getitem__)


def _decoded(variable: Any) -> Any:
    unit, since, origin = str(getattr(variable, "units", "")).partition(" since ")
    return pd.Timestamp(origin) + variable[:] * pd.Timedelta(f"1 {unit}") if since else variable[:]


def _in_memory(n: Any) -> Network:
    source, tables = "the PyPSA network", {"snapshots": n.snapshot_weightings.reset_index()}
    for kind in _KINDS.split():
        if (found := getattr(getattr(n, "c", None), kind, None)) is None:  # before version 1.0
            tables[kind], dynamic = getattr(n, kind, pd.DataFrame()), getattr(n, f"{kind}_t", {})
        else:
            usual, static = found.defaults["default"], found.static
            as_usual = [x for x in static if x in usual and static[x].eq(usual[x]).all()]
            tables[kind], dynamic = static.drop(columns=as_usual), found.dynamic
            for name, curves in getattr(found, "piecewise", {}).items():
                owners = curves.dropna(how="all", axis=1).columns.unique(0)
                tables[f"{kind}-{name}-pw"] = pd.DataFrame(columns=owners)
        tables |= {f"{kind}-{name}": series for name, series in dynamic.items()}
    wanted = ("objective", "objective_constant") if getattr(n, "is_solved", True) else ()
    about = {name: getattr(n, name, None) for name in ("pypsa_version", "has_scenarios", *wanted)}
    return Network(source, about, tables, tables.__getitem__)
