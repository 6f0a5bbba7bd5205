"""A study from start to finish: cases, the tasks that they share, and the document."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from compare.analysis.figures.provenance import conditions, stamp
from compare.analysis.studies import answers, rows, tasks
from compare.analysis.studies.cases import Case, Design, Role, Trial, breakpoints_text
from compare.analysis.studies.document import StudyDocument
from compare.analysis.studies.economics import DAYS_PER_YEAR, investment_in
from compare.analysis.studies.tasks import Task
from compare.analysis.studies.workers import Workers
from compare.analysis.wanted_fits import AnyFit, Segments, Untuned
from compare.reading.sites.record import site_inputs
from compare.reading.stored_fits import fits_from
from fidelity.market.scenario import Scenario
from fidelity.plants.currencies import foreign_capex
from fidelity.plants.files import plant_to_dict
from fidelity.truth.score import ipopt_for
from milp.fits.curve_fit import Curve
from milp.fits.linearisation import PricePeriod
from milp.fits.planes import Fit

if TYPE_CHECKING:
    from fidelity.ipopt.solver import Ipopt

_NEARLY_A_YEAR = 360  # days

_Needs = dict[Role, tuple[Task, AnyFit]]
"""The tasks that a case draws on, each for one fit."""


def sweep(design: Design, ipopt: str | None, workers: Workers) -> StudyDocument:
    """The cases are scored unless `ipopt` is None."""
    cases, scored = list(design.cases()), ipopt is not None
    if cases[0].scenario.constrain:  # A mistake in them is bad input, not many failures.
        from fidelity.constraints.rows import rows_of

        rows_of(cases[0].scenario)
    solver = next(filter(None, (ipopt_for(x.scenario, ipopt) for x in cases if ipopt)), None)
    inputs = _inputs(design, cases) | {"score": scored}

    # Fits are tuned first, since all else needs them.
    cases = _done(cases, [_tunings(case, design) for case in cases], workers, "Tuning")
    cases = list(map(_tuned, cases))
    cases = _done(cases, _runs(cases, design, solver or ipopt), workers, "Studying")

    found, sites = rows.rows_of(cases), [case.scenario.surroundings for case in cases]
    of_investment = list(dict.fromkeys(_investment_warnings(cases)))
    warnings = [*of_investment, *_currency_warnings(cases)]
    warnings += [x for site in sites for x in site.warnings]
    notes = [*_notes(design, cases), *(x for site in sites for x in site.notes)]
    document = StudyDocument(
        rows=found,
        break_even=rows.break_even_rows(cases),
        failures=rows.failures_of(cases),
        verdict=answers.verdict(found),
        scored=scored,
        warnings=[*dict.fromkeys(warnings), *rows.warnings_of(cases, scored)],
        investment_warnings=of_investment,
        notes=list(dict.fromkeys(notes)),
        synthetic=any(each.reading.synthetic for each in design.prices),
        plant_notes={name: x.note for name, x in design.plants.items() if x.note},
        **stamp("study", inputs, str(solver or "")),
    )
    sizing = scored and answers.sizings(found)
    return document.with_values(sizing=sizing) if sizing else document


def _done(
    cases: Sequence[Case], needs: Sequence[_Needs], workers: Workers, label: str
) -> list[Case]:
    """With what their tasks find."""
    found = workers.run((task for own in needs for task, _ in own.values()), label)
    done = []
    for case, own in zip(cases, needs, strict=True):
        shares = {role: task.share(found[task.key], fit) for role, (task, fit) in own.items()}
        done.append(replace(case, found={**case.found, **shares}))
    return done


def _tunings(case: Case, design: Design) -> _Needs:
    return {
        role: (tasks.Tune(trial.scenario, design.settings, None, trial.fit), trial.fit)
        for role, trial in ((Role.TUNING, case.own), (Role.UNHEATED_TUNING, case.unheated))
        if trial and isinstance(trial.fit, Untuned)
    }


def _tuned(case: Case) -> Case:
    def tuned(trial: Trial, role: Role) -> Trial:
        figures = case.findings(role).tuned
        return trial._replace(fit=fits_from(figures.to_json())[0]) if figures else trial

    unheated = case.unheated and tuned(case.unheated, Role.UNHEATED_TUNING)
    return replace(case, own=tuned(case.own, Role.TUNING), unheated=unheated)


def _runs(cases: Sequence[Case], design: Design, ipopt: "Ipopt | str | None") -> list[_Needs]:
    """The fits of one scenario are scored together."""
    fits: dict[Scenario, dict[Fit | Curve, None]] = defaultdict(dict)
    for case in cases:
        for _, scenario, fit in _ready(case):
            fits[scenario][fit] = None
    has_rows = {case.scenario for case in cases}

    def needs(case: Case) -> Iterator[tuple[Role, tuple[Task, AnyFit]]]:
        for role, scenario, fit in _ready(case):
            given = scenario, design.settings, case.prices.forecast
            task: Task = tasks.Dispatch(*given, fit)
            if ipopt is not None:
                task = tasks.Evaluate(*given, tuple(fits[scenario]), ipopt, scenario in has_rows)
            yield role, (task, fit)
            if role == Role.OWN and design.break_even and investment_in(scenario):
                yield Role.BREAK_EVEN, (tasks.BreakEven(*given, fit, ipopt), fit)

    return [dict(needs(case)) for case in cases]


def _ready(case: Case) -> Iterator[tuple[Role, Scenario, Fit | Curve]]:
    """A fit whose tuning failed has no run, and no use for that without heat."""
    for role, trial in ((Role.OWN, case.own), (Role.UNHEATED, case.unheated)):
        if trial is None or isinstance(trial.fit, Untuned):
            return
        yield role, trial.scenario, trial.fit


def _inputs(design: Design, cases: Sequence[Case]) -> dict[str, Any]:
    first = cases[0].scenario
    # Of the scenarios on some prices, one with the site's heat source if there is any.
    with_source_last = sorted(cases, key=lambda x: x.unheated is not None)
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
        "fits": list(dict.fromkeys(case.own.fit.method for case in cases)),
        "break_even": design.break_even,
        "initial_temperature_k": first.initial_temperature,
        **conditions(first, design.settings, design.prices[0].forecast),
    }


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
        if set(design.heat or ()) - set(case.scenario.plant.with_each_heat(design.heat)):
            yield f"{name} is a curve plant, so it has no heat cases."
    if any(case.scenario.hydrogen_price_varies for case in cases):
        yield "A hydrogen price that varies is labelled by its mean."


def _investment_warnings(cases: Sequence[Case]) -> Iterator[str]:
    for case in cases:
        if mismatch := foreign_capex(case.scenario.plant, case.scenario.currency):
            yield f"There is no required profit, net value, cost per kg or break-even. {mismatch}"
    days = [case.scenario.days for case in cases if investment_in(case.scenario)]
    if days and min(days) < _NEARLY_A_YEAR:
        yield (
            f"Figures that rest on the investment take {min(days):.4g} of {DAYS_PER_YEAR} days as "
            "typical, but so short a period is not representative of a year."
        )


def _currency_warnings(cases: Sequence[Case]) -> Iterator[str]:
    if len(currencies := sorted({case.scenario.currency for case in cases})) > 1:
        yield (
            f"The prices are in {' and '.join(currencies)}. Hydrogen prices and a plant file's "
            "sums are taken in each file's own currency, so their money cannot be compared."
        )
