"""What a report needs of `summary.json`. Other keys pass, so a summary may gain some."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from compare.errortable import error_table
from compare.output import FORMAT_VERSION
from compare.planesfile import fits_from
from compare.studytable import study_tables
from compare.tables.text import counted, printable, quoted
from fidelity.errors import InputError

REMEDY = "Run `h2fid compare` or `h2fid study` again with --out."

_Range = Annotated[list[float | None], Field(min_length=2, max_length=2)] | None
_Count = Annotated[int, Field(ge=1)]
_Time = Annotated[str, AfterValidator(datetime.fromisoformat)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Period(_Part):
    start_utc: str
    end_utc: str
    sha256: str


class _Prices(_Period):
    source: str
    column: str
    steps: _Count
    step_minutes: Annotated[float, Field(gt=0)]
    start_local: _Time
    end_local: _Time
    timezone: str
    currency: str
    currency_assumed: bool
    synthetic: bool
    mean: float
    min: float
    max: float
    assumptions: list[str]
    repairs: list[str]


class _Inputs(_Part):
    prices: _Prices
    plant: dict[str, Any]
    heat: str
    hydrogen_price: float
    as_published: bool


class _Run(_Part):
    name: Annotated[str, Field(pattern=r"^[^/\\\x00]+$")]  # part of a file's name
    segments: _Count
    shape: str
    fit: str
    engine: str
    tuned_on: _Period | None
    planes: list[Any]
    mean_error_percent: float
    max_error_percent: float
    mean_visited_error_percent: float | None
    claimed_profit: float
    realised_profit: float
    estimation_error: float
    estimation_error_percent: float | None
    regret: float | None
    regret_percent: float | None
    hydrogen_kg: float
    realised_hydrogen_kg: float
    temperature_violation_k: float


class _Optimum(_Part):
    profit: float
    upper_bound: float
    gap: float
    hydrogen_kg: float
    gap_percent: float | None


class _Summary(_Part):
    format_version: _Count
    synthetic: bool
    warnings: list[str]
    versions: dict[str, str]


class _Comparison(_Summary):
    command: Literal["compare"]
    days: float
    currency: str
    plant: str
    plant_note: str | None
    runs: Annotated[list[_Run], Field(min_length=1)]
    optimum: _Optimum | None
    tolerance_percent: float
    sufficient_run: str | None
    verdict: str
    inputs: _Inputs


class _Case(_Part):
    prices: str
    currency: str
    plant: str
    heat: str
    hydrogen_price: float
    segments: _Count
    shape: str
    fit: str


class _Failure(_Case):
    task: str
    error: str


class _Row(_Case):
    claimed_profit_per_day: float
    heat_gain_percent: float | None
    required_profit_per_day: _Range
    break_even_hydrogen_price: _Range


class _ScoredRow(_Row):
    realised_profit_per_day: float
    realised_heat_gain_percent: float | None
    realised_break_even_hydrogen_price: _Range
    estimation_error_percent: float | None
    regret_percent: float | None
    gap_percent: float | None
    temperature_violation_k: float


class _NamedPrices(_Prices):
    name: str


class _StudyInputs(_Part):
    prices: list[_NamedPrices]
    plants: dict[str, dict[str, Any]]
    as_published: bool


class _Study(_Summary):
    command: Literal["study"]
    rows: Sequence[_Row]
    failures: list[_Failure]
    scored: bool
    plant_notes: dict[str, str]
    inputs: _StudyInputs


class _ScoredStudy(_Study):
    rows: Sequence[_ScoredRow]


def check_summary(summary: Any, source: str) -> None:
    """Refuse a document from which no true report can be drawn."""
    if not isinstance(summary, dict) or not {"command", "format_version"} <= summary.keys():
        raise InputError(f"{source} is not a summary that h2fid saved. {REMEDY}")
    version, command = summary["format_version"], summary["command"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, but this h2fid reads only up to "
            f"{FORMAT_VERSION}. Upgrade h2fid."
        )
    if command not in ("compare", "study"):
        raise InputError(
            f"{source} was saved by the command {quoted(command)}, which has no report. "
            "Give a folder saved by `h2fid compare --out` or `h2fid study --out`."
        )
    try:
        if command == "study":
            (_ScoredStudy if summary.get("scored") else _Study).model_validate(summary)
            list(study_tables(summary))  # which fails on any cell that it cannot use
        else:
            _Comparison.model_validate(summary)
            _check_runs(summary)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{x}]" if isinstance(x, int) else f".{x}" for x in first["loc"])
        cause = f"{printable(place[1:])}: {first['msg']}"
        raise InputError(f"{source} is damaged ({cause}). {REMEDY}") from None
    except KeyError as error:
        raise InputError(f"{source} is damaged ({error} is missing). {REMEDY}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} is damaged ({printable(str(error))}). {REMEDY}") from None


def _check_runs(summary: dict[str, Any]) -> None:
    """The table and the planes have readers of their own, which fail on what they cannot use."""
    error_table(summary["runs"], summary["optimum"], summary["currency"])
    for run in summary["runs"]:
        if (count := fits_from(run["planes"])[0].segments) != run["segments"]:
            raise ValueError(f"a run of {run['segments']} segments has {counted(count, 'plane')}")
        if (run["regret"] is None) != (summary["optimum"] is None):
            raise ValueError("it has a regret without an optimum, or the reverse")
