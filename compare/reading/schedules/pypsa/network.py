"""A PyPSA network as pandas tables: from its CSV folder, its netCDF file, or the object itself.

Nothing here imports PyPSA. Its exports leave out every column that holds only the default.
"""

import io
import re
import zipfile
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.reading.tables import Notes
from compare.reading.tables.formats.source import decode, read_bytes, source_name
from compare.reading.tables.text import printable, quoted
from fidelity.support.errors import InputError
from fidelity.support.quantities import Floats

SNAPSHOTS_FILE = "snapshots.csv"
_LOAD_FILE = re.compile(r"(links|processes)-p0?\.csv")
_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_EXPORT_AGAIN = "Export the solved network again with n.export_to_csv_folder."


class Network(ABC):
    """Components go by their list names, like "links". What is absent is an empty table."""

    source: str

    def __init__(self, source: str) -> None:
        self.source = printable(source)
        self._tables: dict[tuple[str, str], pd.DataFrame] = {}

    @property
    @abstractmethod
    def snapshots(self) -> pd.DataFrame:
        """A row for each snapshot, with its time, any period, and its weightings."""

    @property
    @abstractmethod
    def objective(self) -> float | None:
        """None if the network was not solved."""

    @abstractmethod
    def _load(self, component: str, attribute: str) -> pd.DataFrame: ...

    def series(self, component: str, attribute: str) -> pd.DataFrame:
        """A row for each snapshot, and a column for each name."""
        if (component, attribute) not in self._tables:
            self._tables[component, attribute] = self._load(component, attribute).rename(
                index=str, columns=str
            )
        return self._tables[component, attribute]

    def static(self, component: str) -> pd.DataFrame:
        """A row for each name, and a column for each attribute."""
        return self.series(component, "")

    def text(self, component: str, name: str, attribute: str) -> str:
        table = self.static(component)
        value = table.at[name, attribute] if name in table.index and attribute in table else ""
        return "" if pd.isna(value) else str(value)

    def values(self, component: str, name: str, attribute: str, default: float = 0.0) -> Floats:
        """A number for each snapshot, whether the attribute varies or not."""
        series = self.series(component, attribute)
        if name in series and series[name].notna().any():
            given = series[name]
        else:
            given = pd.Series([self.text(component, name, attribute) or default])
        numbers = pd.to_numeric(given, errors="coerce").to_numpy(float)
        if not (finite := np.isfinite(numbers)).all():
            at = int(finite.argmin())
            raise InputError(
                f"{self.source}: {attribute} of {quoted(name)} is {quoted(given.iloc[at])} in "
                f"snapshot {at + 1}. It should be a number: solve all snapshots, and export again."
            )
        return np.broadcast_to(numbers, len(self.snapshots)).copy()

    @cached_property
    def wires(self) -> dict[tuple[str, str], set[str]]:
        """The two buses of each line, transformer, and link that is two-way, free and lossless."""
        return {
            (component, name): {self.text(component, name, x) for x in ("bus0", "bus1")}
            for component in ("lines", "transformers", "links")
            for name in self.static(component).index
            if component != "links" or self._is_like_a_line(name)
        }

    def _is_like_a_line(self, link: str) -> bool:
        def number(attribute: str, default: float) -> float:
            return float(self.text("links", link, attribute) or default)

        is_two_way = number("p_min_pu", 0) < 0 < number("p_max_pu", 1)
        is_free = not number("marginal_cost", 0) and link not in self.series(
            "links", "marginal_cost"
        )
        return is_two_way and is_free and number("efficiency", 1) == 1


def network_of(given: object) -> Network | None:
    """The network that a path or an object stands for; None for any other table."""
    if hasattr(given, "snapshot_weightings"):
        return _InMemory(given)
    if not isinstance(given, str | Path):
        raise InputError(
            f"A schedule is read from a path or a solved PyPSA Network, not a "
            f"{type(given).__name__}. score_schedule takes a DataFrame as it is."
        )
    path = Path(given)
    try:
        if path.is_dir():
            return _Folder(path, source_name(path.resolve()))
        if _LOAD_FILE.fullmatch(path.name) and _is_of_an_export(path):
            return _Folder(path.parent, path.name)
        if path.is_file():
            with path.open("rb") as stream:
                if stream.read(4) in _NETCDF_MARKS:
                    return _NetCdf(path)
            _refuse_packed_export(path)
    except (OSError, UnicodeError, zipfile.BadZipFile):
        pass  # The table reader names the cause.
    return None


def snapshots_in(folder: Path) -> pd.DataFrame | None:
    return _Folder(folder, "").snapshots if (folder / SNAPSHOTS_FILE).is_file() else None


def _refuse_packed_export(path: Path) -> None:
    """One table out of the archive would be read without the times beside it."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if any(Path(name).name == SNAPSHOTS_FILE for name in archive.namelist()):
                raise InputError(
                    f"{source_name(path)} holds a PyPSA export. Unpack it, and give the folder."
                )


def _is_of_an_export(path: Path) -> bool:
    """A table that names its first column, for times of its own say, was written by other means."""
    if not (path.is_file() and path.with_name(SNAPSHOTS_FILE).is_file()):
        return False
    try:
        rows = _read_csv(path).index
    except InputError:
        return False
    return rows.name is None or rows.equals(_read_csv(path.with_name(SNAPSHOTS_FILE)).index)


def _read_csv(path: Path) -> pd.DataFrame:
    """Text cells. A spreadsheet may have saved the file again, with its own separators."""
    text = re.sub(r"\Asep=.", "", decode(read_bytes(path), path.name, Notes())).strip("\r\n")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    if separator != ",":
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        cells = pd.read_csv(
            io.StringIO(text), sep=separator, header=None, dtype=str, na_filter=False
        )
    except ValueError as error:
        cause = printable(str(error)).strip()
        raise InputError(f"{source_name(path)} is damaged: {cause}. {_EXPORT_AGAIN}") from None
    cells = cells.apply(lambda column: column.str.strip())
    cells = cells.loc[(cells != "").any(axis=1), (cells != "").any(axis=0)]
    if cells.empty:
        raise InputError(f"{source_name(path)} is empty. {_EXPORT_AGAIN}")
    (first, *names), body = cells.iloc[0], cells.iloc[1:].to_numpy()
    table = pd.DataFrame(body[:, 1:], pd.Index(body[:, 0], name=first or None), names)
    for labels, what in ((table.index, "rows"), (table.columns, "columns")):
        if not labels.is_unique:
            twice = quoted(labels[labels.duplicated()][0])
            raise InputError(f"{source_name(path)} has two {what} for {twice}. {_EXPORT_AGAIN}")
    return table


class _Folder(Network):
    def __init__(self, path: Path, source: str) -> None:
        super().__init__(source)
        self._path = path
        if not (path / SNAPSHOTS_FILE).is_file():
            raise InputError(
                f"{self.source} is a folder without {SNAPSHOTS_FILE}, so not a PyPSA export. "
                "Give the schedule's file, or the folder that n.export_to_csv_folder wrote."
            )
        snapshots = _read_csv(path / SNAPSHOTS_FILE).rename(columns=str.lower)
        if not {"snapshot", "timestep"} & set(snapshots):  # Early versions index rows by time.
            snapshots = snapshots.assign(snapshot=snapshots.index)
        self._snapshots = snapshots

    @property
    def snapshots(self) -> pd.DataFrame:
        return self._snapshots

    @property
    def objective(self) -> float | None:
        table = self.static("network").filter(["_objective", "objective"])
        return _number(table.iat[0, 0]) if table.size else None

    def _load(self, component: str, attribute: str) -> pd.DataFrame:
        path = self._path / f"{component}{'-' * bool(attribute)}{attribute}.csv"
        if not path.is_file():
            return pd.DataFrame()
        table, rows = _read_csv(path), self.snapshots.index
        if not attribute:
            table = table.rename(columns=lambda name: name.lower().replace(" ", "_"))
            if component == "links" and "bus1" not in table:
                raise InputError(f"{path.name} does not name the links' buses. {_EXPORT_AGAIN}")
            return table
        if set(table.index) != set(rows):
            raise InputError(
                f"{path.name} has {len(table)} rows that are not the {len(rows)} of the "
                f"{SNAPSHOTS_FILE} beside it. {_EXPORT_AGAIN}"
            )
        # A name that the files spell differently would pass for one with default values.
        strangers = table.columns.difference(self.static(component).index)
        if len(strangers) and (self._path / f"{component}.csv").is_file():
            raise InputError(
                f"{path.name} has {quoted(strangers[0])}, which {component}.csv does not list. "
                + _EXPORT_AGAIN
            )
        return table.loc[rows].replace("", np.nan)


class _NetCdf(Network):
    def __init__(self, path: Path) -> None:
        super().__init__(source_name(path))
        try:
            import netCDF4
        except ImportError:
            raise InputError(
                f"{self.source} is a netCDF file. Run `pip install netCDF4`, or give the folder "
                "that n.export_to_csv_folder writes."
            ) from None
        try:
            with netCDF4.Dataset(path) as dataset:
                self._attributes = dict(dataset.__dict__)
                self._arrays = {
                    name: _decoded(variable)
                    for name, variable in dataset.variables.items()
                    if "_t_" not in name or _is_wanted_series(name)
                }
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{self.source} cannot be read as netCDF: {printable(str(error))}. "
                "Export the network again with n.export_to_netcdf."
            ) from None
        if "snapshots" not in self._arrays:
            raise InputError(
                f"{self.source} has no snapshots, so n.export_to_netcdf did not write it. "
                "Give such a file, or the schedule as CSV."
            )
        if "scenario" in self._arrays:
            raise _several_scenarios(self.source)

    @property
    def snapshots(self) -> pd.DataFrame:
        return pd.DataFrame({"snapshot": self._arrays["snapshots"]} | self._named("snapshots_"))

    @property
    def objective(self) -> float | None:
        found = self._attributes
        return _number(found.get("network__objective", found.get("network_objective")))

    def _load(self, component: str, attribute: str) -> pd.DataFrame:
        if attribute:
            name = f"{component}_t_{attribute}"
            return pd.DataFrame(self._arrays.get(name), columns=self._arrays.get(f"{name}_i"))
        columns = self._named(f"{component}_")
        return pd.DataFrame(columns, index=columns.pop("i", []))

    def _named(self, prefix: str) -> dict[str, Any]:
        return {
            name.removeprefix(prefix): values
            for name, values in self._arrays.items()
            if name.startswith(prefix) and not name.startswith((f"{prefix}t_", f"{prefix}pw_"))
        }


def _is_wanted_series(name: str) -> bool:
    """A large network has hundreds of megabytes of series that a score never looks at."""
    return bool(
        re.fullmatch(r".+_t_(p\d?|p_m.._pu|efficiency|status|\w+_cost|marginal_price)(_i)?", name)
    )


def _decoded(variable: Any) -> Any:
    variable.set_auto_mask(False)
    values = variable[:]
    unit, since, origin = str(getattr(variable, "units", "")).partition(" since ")
    if since:
        return pd.Timestamp(origin) + values * pd.Timedelta(f"1 {unit}")
    if values.dtype == "S1":  # netCDF 3 stores text letter by letter.
        return [b"".join(letters).decode() for letters in values]
    return values


class _InMemory(Network):
    def __init__(self, network: Any) -> None:
        super().__init__("the PyPSA network")
        self._network = network
        if getattr(network, "has_scenarios", False):
            raise _several_scenarios(self.source)

    @property
    def snapshots(self) -> pd.DataFrame:
        return pd.DataFrame(self._network.snapshot_weightings.reset_index())

    @property
    def objective(self) -> float | None:
        solved = getattr(self._network, "is_solved", True)
        return _number(getattr(self._network, "objective", None)) if solved else None

    def _load(self, component: str, attribute: str) -> pd.DataFrame:
        network = self._network
        if (found := getattr(getattr(network, "c", None), component, None)) is not None:
            static, dynamic = found.static, found.dynamic
        else:  # Versions before 1.0 have only these.
            static = getattr(network, component, None)
            dynamic = getattr(network, f"{component}_t", {})
        return pd.DataFrame(dynamic.get(attribute) if attribute else static)


def _number(value: object) -> float | None:
    number = float(pd.to_numeric(str(value), errors="coerce"))
    return number if np.isfinite(number) else None


def _several_scenarios(source: str) -> InputError:
    return InputError(
        f"{source} is stochastic, with a schedule for each scenario. Take one with "
        "n.get_scenario(name), and score or export that."
    )
