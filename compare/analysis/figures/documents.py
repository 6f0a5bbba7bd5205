"""What each command reports. The same types write a `summary.json` and check a stored one."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from compare.analysis.figures.accounts import Accounts, OptimumFigures
from compare.analysis.figures.declaration import AS_OBJECT, Declarer, Figures
from compare.analysis.figures.inputs import Inputs, ScenarioInputs
from compare.analysis.figures.model_figures import FitFigures
from compare.analysis.figures.run_figures import PlanFigures, RunFigures
from compare.analysis.planning import Failure
from compare.analysis.regret_parts import RegretSplit
from fidelity.market.scenario import Scenario
from fidelity.support.quantities import J_PER_MWH

_STAMP = ("format_version", "command", "inputs", "versions", "arguments", "files")

_of_site = Declarer(Scenario)
_of_failure = Declarer(Failure)


class SiteFigures(Figures):
    name: str | None = _of_site(of=lambda x: x.site and x.site.name)
    profit_without_plant: float = _of_site(
        "Site without the plant", "$", section="site", needs="renewables"
    )
    renewable_mwh: float = _of_site(
        of=lambda x: x.supply.renewable.sum() * x.step_seconds / J_PER_MWH
    )


class FailureFigures(Figures):
    name: str = _of_failure()
    segments: int = _of_failure(of=lambda x: x.model.fit.segments)
    shape: str = _of_failure(of=lambda x: x.model.fit.shape)
    fit: str = _of_failure(of=lambda x: x.model.fit.method)
    without: Sequence[str] | None = _of_failure(of=lambda x: list(x.model.settings.without))
    error: str = _of_failure()


class TimedSample(NamedTuple):
    """On how many windows, of how many, HiGHS was timed."""

    windows: int
    of: int
    time_limit: float


class Advice(Figures):
    run: str
    part: str | None
    cause: str
    remedy: str | None
    command: str | None


class InputFile(Figures):
    name: str
    sha256: str


class Document(Figures):
    """Besides what `--json` prints, it has the inputs and versions that repeat the run."""

    warnings: list[str]
    notes: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    tolerance_percent: float | None = None  # of a command that judges models
    format_version: Annotated[int, Field(ge=1)]
    command: str
    inputs: Inputs
    versions: dict[str, str]
    arguments: list[str] | None = None
    files: Sequence[InputFile] = ()

    def printed(self) -> dict[str, Any]:
        return {key: x for key, x in self.to_json().items() if key not in _STAMP}


class PlantDocument(Document):
    plant: str
    plant_kind: str = "stack"
    plant_note: str | None = None
    rated_power_mw: float | None = None

    @property
    def has_stack(self) -> bool:
        return self.plant_kind == "stack"


class FitsDocument(PlantDocument):
    fits: list[FitFigures]

    @property
    def runs(self) -> list[PlanFigures]:
        """Each fit as a run without a plan, so that it can be drawn like one."""
        counts = [fit.segments for fit in self.fits]
        return [
            PlanFigures(name=f"{count}-{at}" if counts.count(count) > 1 else str(count), model=fit)
            for at, (fit, count) in enumerate(zip(self.fits, counts, strict=True), start=1)
        ]


class ScenarioDocument(PlantDocument):
    days: float
    currency: str
    synthetic: bool
    site: SiteFigures | None = None
    inputs: ScenarioInputs

    @property
    def features(self) -> set[str]:
        """What the scenario has, of all that a figure `needs`."""
        has: dict[str, object] = {"stack": self.has_stack}
        if self.site and (site := self.inputs.site):
            has |= {
                "renewables": self.site.renewable_mwh,
                "curtailment": self.site.renewable_mwh and site.curtailment,
                "imports": site.imports != "never",
                "demand": site.min_kg or site.max_kg is not None,
                "heat source": site.heat_source,
                "heat sink": site.heat_sink,
            }
        return {name for name, value in has.items() if value}


class RunsDocument(ScenarioDocument):
    """Of `dispatch`, which has no optimum, and of `optimum`, which has no runs."""

    runs: Sequence[PlanFigures] = ()
    failures: Sequence[FailureFigures] = ()
    optimum: OptimumFigures | None = None
    solver_time: Annotated[TimedSample, AS_OBJECT] | None = None
    sufficient_run: str | None = None  # which only `compare` names


class ScoredDocument(RunsDocument):
    runs: Annotated[Sequence[RunFigures], Field(min_length=1)]
    regret_split: Annotated[RegretSplit, AS_OBJECT] | None = None

    @model_validator(mode="after")
    def _has_regret_with_its_optimum(self) -> Self:
        if any((run.regret is None) != (self.optimum is None) for run in self.runs if run.model):
            raise ValueError("it has a regret without an optimum, or the reverse")
        return self


class ComparisonDocument(ScoredDocument):
    """`verdict` has the answer in its first line, and the `advice` in the others."""

    tolerance_percent: float
    sufficient_segments: int | None = None
    sufficient_run: str | None
    verdict: str
    advice: Advice | None = None

    def to_json(self) -> dict[str, Any]:
        """With the keys of the fits in each outside schedule too, as null."""
        document = super().to_json()
        empty = dict.fromkeys(key for run in document["runs"] for key in run)
        return document | {
            "runs": [empty | x if x.get("schedule") else x for x in document["runs"]]
        }


class DetailsDocument(ScoredDocument):
    """In JSON its runs are `models`. `lean` names that which leaves out all but the `needed`."""

    tolerance_percent: float
    needed: list[str]
    lean: str
    lp_is_enough: bool
    verdict: str

    def to_json(self) -> dict[str, Any]:
        return {"models" if key == "runs" else key: x for key, x in super().to_json().items()}

    @model_validator(mode="before")
    @classmethod
    def _with_its_runs(cls, data: dict[str, Any]) -> dict[str, Any]:
        return {"runs" if key == "models" else key: x for key, x in data.items()}


class ScoreDocument(ScoredDocument):
    """In JSON its one run stands at the top, where the plain accounts are the realised ones."""

    def to_json(self) -> dict[str, Any]:
        document = super().to_json()
        return {**document.pop("runs")[0], **self.runs[0].realised.to_json(), **document}

    @model_validator(mode="before")
    @classmethod
    def _with_its_run(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "runs" in data:
            return data
        run = {key: data[key] for key in RunFigures.declared if key in data}
        run["realised"] = {key: data[key] for key in Accounts.declared if key in data}
        run["claimed"] = {"hydrogen_kg": data.get("claimed_hydrogen_kg")}
        source = ((data.get("inputs") or {}).get("schedule") or {}).get("source") or "schedule"
        return data | {"runs": [{"name": source} | run]}
