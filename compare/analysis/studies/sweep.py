"""A study from start to finish: cases, the tasks that they share, and the document."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

from compare.analysis.figures.provenance import (
    about_forecast,
    constraint_inputs,
    settings_of,
    stamp,
)
from compare.analysis.planning import Segments
from compare.analysis.studies import answers, rows
from compare.analysis.studies.cases import AnyFit, Case, Design, Untuned, breakpoints_text
from compare.analysis.studies.cluster import run_on_cluster
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.economics import DAYS_PER_YEAR, investment_in
from compare.analysis.studies.rows import Finished, Share
from compare.analysis.studies.tasks import BreakEven, Dispatch, Evaluate, Findings, Task, Tune
from compare.analysis.studies.workers import Failed, Outcome, Outcomes, run_on_cores
from compare.reading.sites.record import site_inputs
from compare.reading.stored_fits import fits_from
from fidelity.market.scenario import Scenario
from fidelity.plants.currencies import foreign_capex
from fidelity.plants.files import plant_to_dict
from fidelity.support.errors import InputError
from fidelity.support.parallel import jobs_for, worker_count
from fidelity.support.progress import log, track
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit
from milp.rolling.settings import Settings

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_NEARLY_A_YEAR = 360  # days

_Needs = dict[str, tuple[Task, int]]
"""By role: a task that a case draws on, and the position of its fit there."""


class Store(Protocol):
    """Keeps the results of tasks, so that a study resumes."""

    def load(self, task: Task) -> dict[str, Any] | None: ...

    def save(self, task: Task, result: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Sweep:
    """What is worked out for each case, and where. Cases are scored unless `ipopt` is None."""

    settings: Settings
    ipopt: "Ipopt | str | None"
    break_even: bool
    jobs: int | None
    scheduler: str | None
    store: Store | None

    def __post_init__(self) -> None:
        worker_count(self.jobs)
        if self.scheduler is not None and self.jobs is not None:
            raise InputError("--jobs counts local processes, and --scheduler uses none. Give one.")

    def run(self, design: Design) -> StudyDocument:
        cases, scored = list(design.cases(self.settings)), self.ipopt is not None
        if cases[0].scenario.constrain:  # A mistake in them is bad input, not many failures.
            from fidelity.constraints.rows import rows_of

            rows_of(cases[0].scenario)
        finished = self._finish(cases)
        found, failures = rows.rows_of(finished), rows.failures_of(finished)
        sites = [site for case in cases if (site := case.scenario.site)]
        warnings = [*_cautions(cases), *(x for site in sites for x in site.warnings)]
        notes = [*_notes(design, cases), *(x for site in sites for x in site.notes)]
        sizing: dict[str, Any] = {"sizing": x} if scored and (x := answers.sizings(found)) else {}
        ipopt = str(self.ipopt) if scored and design.has_stack else None
        return StudyDocument(
            rows=found,
            break_even=rows.break_even_rows(finished),
            **sizing,
            failures=failures,
            verdict=answers.verdict(found),
            scored=scored,
            warnings=[*dict.fromkeys(warnings), *rows.warnings_of(finished, scored)],
            notes=list(dict.fromkeys(notes)),
            synthetic=any(each.reading.synthetic for each in design.prices),
            plant_notes={name: x.note for name, x in design.plants.items() if x.note},
            **stamp("study", self._inputs(design, cases), ipopt),
        )

    def _inputs(self, design: Design, cases: Sequence[Case]) -> dict[str, Any]:
        # Of the scenarios on some prices, one with the site's heat source if there is any.
        with_source_last = sorted(cases, key=lambda x: x.scenario is not x.unheated)
        scenarios = {str(case.prices): case.scenario for case in with_source_last}
        optional = {
            "periods": list(dict.fromkeys(x.period for x in design.prices if x.period)),
            "rated_power_mw": list(map(float, design.sizes_mw or ())),
            "heat_source_mw": list(map(float, design.heat_sizes_mw or ())),
            "sites": design.site and {k: site_inputs(x) for k, x in scenarios.items() if x.site},
        }
        return {
            "prices": [
                each.reading.summary()
                | {"name": str(each), "sha256": PricePeriod.of(scenarios[str(each)]).sha256}
                for each in design.prices
            ],
            "plants": {name: plant_to_dict(plant) for name, plant in design.plants.items()},
            **{key: x for key, x in optional.items() if x},
            "heat": list(dict.fromkeys(case.heat for case in cases)),
            "hydrogen_prices": list(dict.fromkeys(case.labels.hydrogen_price for case in cases)),
            "segments": list(map(_recorded, design.segments)),
            "fits": list(dict.fromkeys(case.fit.method for case in cases)),
            "score": self.ipopt is not None,
            "break_even": self.break_even,
            "initial_temperature_k": design.shared["initial_temperature"],
            "initial_state": design.shared["initial_state"],
            "as_published": design.shared["as_published"],
            **settings_of(self.settings.on(cases[0].scenario)),
            **constraint_inputs(cases[0].scenario),
            **about_forecast(design.prices[0].forecast),
        }

    def _finish(self, cases: Sequence[Case]) -> list[Finished]:
        """Two rounds: fits are tuned first, since all else needs them."""
        tunings = self._run([self._tunings(case) for case in cases], "Tuning")
        fitted = [
            replace(
                case,
                fit=_tuned(case.fit, shares.get("tuning")),
                unheated_fit=_tuned(case.unheated_fit, shares.get("tuning without heat")),
            )
            for case, shares in zip(cases, tunings, strict=True)
        ]
        runs = self._run(self._needs(fitted), "Studying")
        return [
            Finished(x, one | other) for x, one, other in zip(fitted, tunings, runs, strict=True)
        ]

    def _tunings(self, case: Case) -> _Needs:
        if not isinstance(fit := case.fit, Untuned):
            return {}
        scenarios = {"tuning": case.scenario}
        if case.unheated is not case.scenario:
            scenarios["tuning without heat"] = case.unheated
        return {k: (Tune(x, self.settings, fit.given, fit.method), 0) for k, x in scenarios.items()}

    def _needs(self, cases: Sequence[Case]) -> list[_Needs]:
        """Cases that ask for the same task share one run of it."""
        fits: dict[Scenario, dict[Fit | Curve, None]] = defaultdict(dict)
        for case in cases:
            for scenario, fit in _runs_of(case).values():
                fits[scenario][fit] = None
        has_rows = {case.scenario for case in cases}

        def needs(case: Case) -> Iterator[tuple[str, tuple[Task, int]]]:
            shared: dict[str, Any] = {"settings": self.settings, "forecast": case.prices.forecast}
            for role, (scenario, fit) in _runs_of(case).items():
                if self.ipopt is None:
                    yield role, (Dispatch(scenario, fit=fit, **shared), 0)
                else:
                    every, optimum = tuple(fits[scenario]), scenario in has_rows
                    task = Evaluate(
                        scenario, fits=every, ipopt=self.ipopt, optimum=optimum, **shared
                    )
                    yield role, (task, every.index(fit))
                if role == "case" and self.break_even and investment_in(scenario):
                    yield (
                        "break-even",
                        (BreakEven(scenario, fit=fit, ipopt=self.ipopt, **shared), 0),
                    )

        return [dict(needs(case)) for case in cases]

    def _run(self, needs: Sequence[_Needs], label: str) -> list[dict[str, Share]]:
        tasks = {task.key: task for roles in needs for task, _ in roles.values()}
        found = {
            key: x if isinstance(x, Failed) else Findings.model_validate(x)
            for key, x in self._outcomes(tasks, label).items()
        }
        return [
            {role: Share(task.key, found[task.key], at) for role, (task, at) in roles.items()}
            for roles in needs
        ]

    def _outcomes(self, tasks: Mapping[str, Task], label: str) -> dict[str, Outcome]:
        outcomes: dict[str, Outcome] = {}
        if self.store:
            outcomes = {key: x for key, task in tasks.items() if (x := self.store.load(task))}
        if outcomes:
            log.warning("Reusing %d of %d results saved earlier.", len(outcomes), len(tasks))
        # Longest first, so that no core is left with a long task at the end.
        missing = [task for key, task in tasks.items() if key not in outcomes]
        if missing:
            with closing(self._start(sorted(missing, key=_work, reverse=True))) as running:
                for task, outcome in track(running, label, len(missing)):
                    outcomes[task.key] = outcome
                    if self.store and not (isinstance(outcome, Failed) or outcome.get("errors")):
                        self.store.save(task, outcome)
        return outcomes

    def _start(self, tasks: Sequence[Task]) -> Outcomes:
        if self.scheduler is not None:
            return run_on_cluster(tasks, self.scheduler)
        return run_on_cores(tasks, self.jobs or jobs_for(int(sum(map(_work, tasks))), None))


def _work(task: Task) -> float:
    return task.cost * task.scenario.steps


def _runs_of(case: Case) -> dict[str, tuple[Scenario, Fit | Curve]]:
    """By role. A fit whose tuning failed has none."""
    if isinstance(case.fit, Untuned):
        return {}
    runs = {"case": (case.scenario, case.fit)}
    if case.unheated is not case.scenario and not isinstance(case.unheated_fit, Untuned):
        runs["no heat"] = (case.unheated, case.unheated_fit)
    return runs


def _tuned(fit: AnyFit, share: Share | None) -> AnyFit:
    tuned = share.findings.tuned if share else None
    return fits_from(tuned.to_json())[0] if tuned else fit


def _recorded(segments: Segments) -> dict[str, Any] | str:
    if isinstance(segments, Fit | Curve):
        tuned_on = segments.tuned_on and segments.tuned_on._asdict()
        return {"fit": segments.method, "tuned_on": tuned_on, segments.noun: segments.coefficients}
    return breakpoints_text(segments) or str(segments)


def _notes(design: Design, cases: Sequence[Case]) -> Iterator[str]:
    for name, case in {case.plant: case for case in reversed(cases)}.items():
        has_sizes = len(design.sizes_mw or ()) > 1
        yield from (design.plants[name] if has_sizes else case.scenario.plant).assumptions
        if case.scenario.plant.investment is None:
            yield (
                f"{name} has no [investment] in its plant file, so it has no required profit, net "
                "value, cost per kg or break-even."
            )
        if not case.scenario.has_stack and set(design.heat or ()) - {"none"}:
            yield f"{name} is a curve plant, so it has no heat cases."
    if any(not isinstance(case.scenario.hydrogen_price, float) for case in cases):
        yield "A hydrogen price that varies is labelled by its mean."


def _cautions(cases: Sequence[Case]) -> Iterator[str]:
    for case in cases:
        if mismatch := foreign_capex(case.scenario.plant, case.scenario.currency):
            yield f"There is no required profit, net value, cost per kg or break-even. {mismatch}"
    days = [case.scenario.days for case in cases if investment_in(case.scenario)]
    if days and min(days) < _NEARLY_A_YEAR:
        yield (
            f"Figures that rest on the investment take {min(days):.4g} of {DAYS_PER_YEAR} days as "
            "typical, but so short a period is not representative of a year."
        )
    if len(currencies := sorted({case.scenario.currency for case in cases})) > 1:
        yield (
            f"The prices are in {' and '.join(currencies)}. Hydrogen prices and a plant file's "
            "sums are taken in each file's own currency, so their money cannot be compared."
        )
