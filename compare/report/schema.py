"""What a report needs of `summary.json`. Other keys pass, so a summary may gain some."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from compare.analysis.figures.provenance import FORMAT_VERSION
from compare.reading.stored_fits import fits_from
from compare.reading.tables.text import counted, printable, quoted
from compare.writing.tables.summary_tables import tables_of
from compare.writing.wording import runs_of
from fidelity.support.errors import InputError

REMEDY = "Run the command that made it again with --out."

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


class _Site(_Part):
    source: dict[str, Any]


class _Inputs(_Part):
    site: _Site | None = None
    prices: _Prices
    plant: dict[str, Any]
    heat: str
    hydrogen_price: float
    as_published: bool


class _Point(_Part):
    power_mw: float
    hydrogen_kg_h: float


class _Fit(_Part):
    segments: _Count
    shape: str
    fit: str
    tuned_on: _Period | None
    planes: list[Any] | None = None
    curve: list[_Point] | None = None
    footnotes: list[str] = []
    mean_error_percent: float
    max_error_percent: float


class _Plan(_Fit):
    name: Annotated[str, Field(pattern=r"^[^/\\\x00]+$")]  # part of a file's name
    engine: str
    claimed_profit: float
    hydrogen_kg: float


class _Scored(_Part):
    realised_profit: float
    estimation_error_percent: float | None
    temperature_violation_k: float | None


class _Run(_Plan, _Scored):
    mean_visited_error_percent: float | None
    estimation_error: float
    regret: float | None
    regret_percent: float | None
    realised_hydrogen_kg: float


class _Optimum(_Part):
    profit: float
    upper_bound: float
    gap: float
    hydrogen_kg: float
    gap_percent: float | None


class _Summary(_Part):
    format_version: _Count
    warnings: list[str]
    notes: list[str] = []
    assumptions: list[str] = []
    versions: dict[str, str]
    arguments: list[str] | None = None


class _OfAPlant(_Summary):
    plant: str
    inputs: dict[str, Any]


class _Fits(_OfAPlant):
    fits: list[_Fit]


class _OfAScenario(_Summary):
    synthetic: bool
    days: float
    currency: str
    plant: str
    plant_note: str | None
    inputs: _Inputs


class _Dispatch(_OfAScenario):
    runs: list[_Plan]


class _Best(_OfAScenario):
    optimum: _Optimum


class _Score(_OfAScenario, _Scored):
    claimed_profit: float | None
    estimation_error: float | None
    hydrogen_kg: float
    optimum: _Optimum | None = None


class _Comparison(_OfAScenario):
    runs: list[_Run]
    optimum: _Optimum | None
    tolerance_percent: float
    sufficient_run: str | None
    verdict: str


class _Recommendation(_OfAScenario):
    candidates: list[dict[str, Any]]
    recommended: dict[str, Any] | None
    verdict: str


class _Line(_Part):
    prices: str
    currency: str
    plant: str
    heat: str
    segments: _Count
    shape: str
    fit: str


class _Case(_Line):
    hydrogen_price: float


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
    synthetic: bool
    rows: Sequence[_Row]
    break_even: list[_Line]
    failures: list[_Failure]
    scored: bool
    plant_notes: dict[str, str]
    inputs: _StudyInputs


class _ScoredStudy(_Study):
    rows: Sequence[_ScoredRow]


_MODELS: dict[str, type[_Part]] = {
    "compare": _Comparison,
    "recommend": _Recommendation,
    "score": _Score,
    "dispatch": _Dispatch,
    "optimum": _Best,
    "fit": _Fits,
    "calibrate": _OfAPlant,
    "study": _Study,
}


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
    if not isinstance(command, str) or command not in _MODELS:
        raise InputError(f"{source} names the unknown command {quoted(command)}. {REMEDY}")
    try:
        (_ScoredStudy if summary.get("scored") else _MODELS[command]).model_validate(summary)
        tables_of(summary)  # which fails on any cell that it cannot use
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
    for run in runs_of(summary):
        if "segments" in run:
            if curve := run.get("curve"):
                count, noun = len(curve) - 1, "chord"
            else:
                count, noun = fits_from(run["planes"])[0].segments, "plane"
            if count != run["segments"]:
                raise ValueError(f"a run of {run['segments']} segments has {counted(count, noun)}")
        if (run.get("regret") is None) != (summary.get("optimum") is None):
            raise ValueError("it has a regret without an optimum, or the reverse")
