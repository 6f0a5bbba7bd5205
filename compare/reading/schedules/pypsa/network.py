"""A PyPSA network as pandas tables: from its CSV folder, its netCDF file, or the object itself.

Nothing here imports PyPSA. Its exports leave out every column that holds only the default.
"""

import re
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.tables import Notes
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.text import printable, quoted
from fidelity.support.errors import InputError, attempt

SNAPSHOTS_FILE = "snapshots.csv"
KINDS = (
    *("links", "processes", "generators", "loads", "stores", "storage_units"),
    *("lines", "transformers", "buses", "global_constraints"),
)
_LOAD_FILE = re.compile(r"(links|processes)-p0?\.csv")
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")

Loaders = dict[str, Callable[[], pd.DataFrame]]


@dataclass(eq=False)
class Network:
    """Tables go by the names of PyPSA's CSV files, and are read only when they are needed.

    "links" has a row for each link. "links-p0" has a row for each snapshot and a column for each
    link, and "links-efficiency-pw" a column for each link whose efficiency is piecewise.
    """

    source: str
    snapshots: pd.DataFrame
    about: Mapping[Any, Any]
    loaders: Loaders
    notes: Notes = field(default_factory=Notes)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str) -> pd.DataFrame:
        """Empty if there is none."""
        if name not in self._tables:
            loaded = self.loaders.get(name, pd.DataFrame)()
            self._tables[name] = loaded.rename(index=str, columns=str)
        return self._tables[name]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def total(self, name: str) -> float | None:
        """The "objective" or "objective_constant". None if the network was not solved."""
        text = str(self.about.get(f"_{name}", self.about.get(name)))
        number = float(pd.to_numeric(text, errors="coerce"))
        return number if np.isfinite(number) else None

    @property
    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", str(self.about.get("pypsa_version")))[:2]))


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
        if _LOAD_FILE.fullmatch(path.name) and _is_of_an_export(path):
            return _folder(path.parent, source)
        if path.is_file():
            with path.open("rb") as stream:
                if stream.read(4) in _NETCDF_MARKS:
                    return _netcdf(path, source)
            # One table out of an archive would be read without the times beside it.
            with zipfile.ZipFile(path) as archive:
                if any(Path(name).name == SNAPSHOTS_FILE for name in archive.namelist()):
                    raise InputError(f"{source} holds a PyPSA export. Unpack it; give the folder.")
    return None


def _is_of_an_export(path: Path) -> bool:
    """A table that names its first column, for times of its own say, was written by other means."""
    if not (path.is_file() and path.with_name(SNAPSHOTS_FILE).is_file()):
        return False
    if not isinstance(table := attempt(partial(_read_csv, path)), pd.DataFrame):
        return False
    return table.index.name is None or table.index.equals(snapshots_in(path.parent).index)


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
    except ValueError as error:
        raise _damaged(path, f"is damaged: {printable(str(error)).strip()}") from None
    cells = cells.apply(lambda column: column.str.strip())
    cells = cells.loc[(cells != "").any(axis=1), (cells != "").any(axis=0)]
    if cells.empty:
        raise _damaged(path, "is empty")
    (first, *names), body = cells.iloc[0], cells.iloc[1:].to_numpy()
    if path.stem.endswith("-pw"):  # Each name stands over two columns.
        return pd.DataFrame(columns=list(dict.fromkeys(names)))
    table = pd.DataFrame(body[:, 1:], pd.Index(body[:, 0], name=first or None), names)
    for labels, what in ((table.index, "rows"), (table.columns, "columns")):
        if not labels.is_unique:
            raise _damaged(path, f"has two {what} for {quoted(labels[labels.duplicated()][0])}")
    return table


def snapshots_in(folder: Path) -> pd.DataFrame:
    snapshots = _read_csv(folder / SNAPSHOTS_FILE).rename(columns=str.lower)
    if {"snapshot", "timestep"} & set(snapshots):
        return snapshots
    return snapshots.assign(snapshot=snapshots.index)  # Early versions index rows by time.


def _folder(folder: Path, source: str) -> Network:
    if not (folder / SNAPSHOTS_FILE).is_file():
        remedy = "Give the schedule's file, or the folder that n.export_to_csv_folder wrote"
        raise InputError(f"{source} is a folder without {SNAPSHOTS_FILE}. {remedy}.")

    def load(path: Path) -> pd.DataFrame:
        table, rows, (kind, *rest) = _read_csv(path), network.snapshots.index, path.stem.split("-")
        if not rest:
            table = table.rename(columns=lambda name: name.lower().replace(" ", "_"))
            if kind == "links" and "bus1" not in table:
                raise _damaged(path, "does not name the links' buses")
        if len(rest) != 1:
            return table
        if set(table.index) != set(rows):
            cause = f"has {len(table)} rows that are not the {len(rows)} of {SNAPSHOTS_FILE}"
            raise _damaged(path, cause)
        # A name that the files spell differently would pass for one with default values.
        if kind in files and len(strangers := table.columns.difference(network.table(kind).index)):
            raise _damaged(path, f"has {quoted(strangers[0])}, which {kind}.csv does not list")
        return table.loc[rows].replace("", np.nan)

    files = {x.stem: x for x in sorted(folder.glob("*.csv")) if re.fullmatch(r"[\w-]+", x.stem)}
    about = _read_csv(files["network"]).to_dict("records") if "network" in files else []
    loaders: Loaders = {name: partial(load, path) for name, path in files.items()}
    network = Network(source, snapshots_in(folder), about[0] if about else {}, loaders)
    return network


def _netcdf(path: Path, source: str) -> Network:
    try:
        import netCDF4
    except ImportError:
        remedy = "Run `pip install netCDF4`, or give the folder that n.export_to_csv_folder writes"
        raise InputError(f"{source} is a netCDF file. {remedy}.") from None

    def read(part: Callable[[Any], Any]) -> Any:
        try:
            with netCDF4.Dataset(path) as dataset:
                return part(dataset)
        except (OSError, RuntimeError, ValueError, LookupError) as error:
            cause = f"{source} cannot be read as netCDF: {printable(str(error))}"
            raise InputError(f"{cause}. Export it again with n.export_to_netcdf.") from None

    def static(kind: str, dataset: Any) -> pd.DataFrame:
        found = (re.fullmatch(f"{kind}_(?!t_|pw_)(.+)", name) for name in names)
        columns = {match[1]: _decoded(dataset[match[0]]) for match in found if match}
        return pd.DataFrame(columns, index=columns.pop("i", None))

    def by_name(name: str, dataset: Any) -> pd.DataFrame:
        values = _decoded(dataset[name]) if "_pw_" not in name else None
        return pd.DataFrame(values, columns=_decoded(dataset[f"{name}_i"]))

    names, about = read(lambda dataset: (list(dataset.variables), dataset.__dict__))
    if "snapshots" not in names:
        raise InputError(f"{source} has no snapshots. Give a file of n.export_to_netcdf, or a CSV.")
    if "scenario" in names:
        raise _several_scenarios(source)
    loaders: Loaders = {kind: partial(read, partial(static, kind)) for kind in KINDS}
    for name in names:
        if (match := re.fullmatch(r"(.+?)_(t|pw)_(.+)", name)) and f"{name}_i" in names:
            key = f"{match[1]}-{match[3]}{'-pw' if match[2] == 'pw' else ''}"
            loaders[key] = partial(read, partial(by_name, name))
    snapshots = read(partial(static, "snapshots"))
    if "snapshot" not in snapshots:
        snapshots = snapshots.assign(snapshot=read(lambda dataset: _decoded(dataset["snapshots"])))
    about = {key.removeprefix("network_"): value for key, value in about.items()}
    return Network(source, snapshots, about, loaders)


def _decoded(variable: Any) -> Any:
    variable.set_auto_mask(False)
    values = variable[:]
    unit, since, origin = str(getattr(variable, "units", "")).partition(" since ")
    if since:
        return pd.Timestamp(origin) + values * pd.Timedelta(f"1 {unit}")
    if values.dtype == "S1":  # netCDF 3 stores text letter by letter.
        return [b"".join(letters).decode() for letters in values]
    return values


def _in_memory(n: Any) -> Network:
    source, tables = "the PyPSA network", {}
    if getattr(n, "has_scenarios", False):
        raise _several_scenarios(source)
    for kind in KINDS:
        if (found := getattr(getattr(n, "c", None), kind, None)) is None:  # before version 1.0
            tables[kind], dynamic = getattr(n, kind, None), getattr(n, f"{kind}_t", {})
        else:
            usual, static = found.defaults["default"], found.static
            as_usual = [x for x in static if x in usual and static[x].eq(usual[x]).all()]
            tables[kind], dynamic = static.drop(columns=as_usual), found.dynamic
            for name, curves in getattr(found, "piecewise", {}).items():
                owners = curves.dropna(how="all", axis=1).columns.unique(0)
                tables[f"{kind}-{name}-pw"] = pd.DataFrame(columns=owners)
        tables |= {f"{kind}-{name}": series for name, series in dynamic.items()}
    wanted = ("objective", "objective_constant") if getattr(n, "is_solved", True) else ()
    about = {name: getattr(n, name, None) for name in ("pypsa_version", *wanted)}
    loaders: Loaders = {name: partial(pd.DataFrame, table) for name, table in tables.items()}
    return Network(source, pd.DataFrame(n.snapshot_weightings.reset_index()), about, loaders)


def _several_scenarios(source: str) -> InputError:
    remedy = "Take one with n.get_scenario(name), and score or export that"
    return InputError(f"{source} is stochastic, with a schedule for each scenario. {remedy}.")
