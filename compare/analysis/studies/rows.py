"""From finished tasks to rows, break-even prices, failures and warnings."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from compare.analysis.amounts import negligible_profit, percent, regret_range
from compare.analysis.figures.json_figures import Figures
from compare.analysis.run_warnings import beaten_warnings
from compare.analysis.studies.breakeven import required_profit_per_day
from compare.analysis.studies.cases import Case, Untuned
from compare.analysis.studies.workers import Failed, Outcome

_ON_A_SITE = ("delivered_kg", "shortfall_kg", "vented_kg", "import_mwh", "curtailed_mwh")
_REALISED_BREAK_EVEN = "realised_break_even_hydrogen_price"


class Finished(NamedTuple):
    """A case with the outcomes that it draws on, by their role, and the keys of shared ones."""

    case: Case
    outcomes: Mapping[str, Outcome]
    keys: Mapping[str, str]

    def figures(self, role: str) -> Figures:
        """Empty if that task failed or was not asked for."""
        outcome = self.outcomes.get(role, {})
        return {} if isinstance(outcome, Failed) else outcome


def document(finished: Sequence[Finished], scored: bool, warnings: Iterable[str]) -> Figures:
    done = [each for each in finished if each.figures("case")]
    return {
        "rows": [_row(each, scored) for each in done],
        "break_even": _break_even(finished, scored),
        "failures": [
            {**each.case.labels(), "task": role, "error": outcome.error}
            for each in finished
            for role, outcome in each.outcomes.items()
            if isinstance(outcome, Failed)
        ],
        "warnings": [*warnings, *_warnings(finished)],
        "scored": scored,
    }


def describe(labels: Mapping[str, Any]) -> str:
    """A row or a failure, in words."""
    case = "{prices}, {plant}, heat {heat}, {hydrogen_price:g} {currency}/kg, {shape} {fit}"
    if labels.get("plant_kind") == "curve":
        case = case.replace(" heat {heat},", "")
    return (case + " at {breakpoints}%" * bool(labels.get("breakpoints"))).format_map(labels)


def _row(finished: Finished, scored: bool) -> Figures:
    case, run = finished.case, finished.figures("case")
    scenario, investment = case.scenario, case.scenario.plant.investment
    assert not isinstance(case.fit, Untuned)
    row = {
        **case.labels(),
        "binaries_per_step": case.fit.binaries_per_step(scenario),
        "engine": run["engine"],
        **_per_day(finished, "claimed_profit", "hydrogen_kg"),
        **{key: run[key] for key in ("production_hours", "cold_starts", "cold_restarts")},
        "efficiency_percent": run["efficiency_percent"],
        "heat_gain_percent": _heat_gain(finished, "claimed_profit"),
        "required_profit_per_day": investment
        and required_profit_per_day(investment, run["production_hours_per_year"]),
        "break_even_hydrogen_price": finished.figures("break-even").get("claimed"),
    }
    if scenario.site:
        row["site"] = scenario.site.name
        row["profit_without_plant_per_day"] = scenario.profit_without_plant / scenario.days
        row |= _per_day(finished, *_ON_A_SITE)
    return row | _scored_figures(finished) if scored else row


def _scored_figures(finished: Finished) -> Figures:
    scenario, floor = finished.case.scenario, negligible_profit(finished.case.scenario)
    run, optimum, break_even = map(finished.figures, ("case", "optimum", "break-even"))
    realised, days = run["realised_profit"], scenario.days
    accounts = ("hydrogen_kg", *_ON_A_SITE * bool(scenario.site))
    errors: Figures = {
        **_per_day(finished, "realised_profit", *(f"realised_{key}" for key in accounts)),
        "estimation_error_percent": percent(run["claimed_profit"] - realised, realised, floor),
        "realised_efficiency_percent": run["realised_efficiency_percent"],
        "realised_heat_gain_percent": _heat_gain(finished, "realised_profit"),
        "regret_per_day": None,
        "regret_percent": None,
    }
    best = dict.fromkeys(("optimum_profit_per_day", "upper_bound_per_day", "gap_percent"))
    if optimum:
        regret = optimum["profit"] - realised
        errors["regret_per_day"] = regret / days
        errors["regret_percent"] = percent(regret, optimum["profit"], floor)
        if scenario.constrain:
            ends = regret_range(regret, optimum["gap"]) if errors["regret_percent"] else None
            errors["regret_percent_range"] = ends and [percent(x, optimum["profit"]) for x in ends]
        values = (optimum["profit"] / days, optimum["upper_bound"] / days, optimum["gap_percent"])
        best = dict(zip(best, values, strict=True))

    resting = {
        "case": [key for key, value in errors.items() if value is not None],
        "no heat": ["realised_heat_gain_percent"],
        "break-even": [_REALISED_BREAK_EVEN],
    }
    broken = [x for x in resting if _is_broken(finished.figures(x))]
    return {
        "hold": run["hold"],
        **errors,
        **best,
        _REALISED_BREAK_EVEN: break_even.get("realised"),
        "temperature_violation_k": run["temperature_violation_k"],
        "beyond_limits": list(dict.fromkeys(key for role in broken for key in resting[role])),
    }


def _is_broken(run: Figures) -> bool:
    return bool(run.get("temperature_violation_k") or run.get("breaks_constraints"))


def _per_day(finished: Finished, *keys: str) -> Figures:
    run, days = finished.figures("case"), finished.case.scenario.days
    return {f"{key}_per_day": run[key] / days for key in keys}


def _heat_gain(finished: Finished, key: str) -> float | None:
    if not (unheated := finished.figures("no heat")):
        return None
    floor = negligible_profit(finished.case.scenario)
    return percent(finished.figures("case")[key] - unheated[key], unheated[key], floor)


def _break_even(finished: Sequence[Finished], scored: bool) -> list[Figures]:
    entries = {}
    for each in finished:
        if found := each.figures("break-even"):
            case, entry = each.case, each.case.labels()
            price = entry.pop("hydrogen_price")
            entry["tuned_at_hydrogen_price"] = price if "tuning" in each.outcomes else None
            entry["break_even_hydrogen_price"] = found["claimed"]
            if scored:
                entry[_REALISED_BREAK_EVEN] = found["realised"]
                entry["beyond_limits"] = [_REALISED_BREAK_EVEN] * bool(
                    found["temperature_violation_k"]
                )
            series = (case.prices, case.plant, case.heat, entry["tuned_at_hydrogen_price"])
            entries[*series, each.keys["break-even"]] = entry
    return list(entries.values())


def _warnings(finished: Sequence[Finished]) -> list[str]:
    """Each kind once for a plant, with the figures of the first case that it concerns."""
    shown = {each.keys.get("case") for each in finished}
    kinds: dict[tuple[str, str], dict[Case, str]] = defaultdict(dict)
    for each in finished:
        for text in _warnings_of(each, shown):
            kinds[each.case.plant, re.sub(r"\d[\d,.]*|s\b", "", text)].setdefault(each.case, text)
    lines = []
    for (first, text), *others in (cases.items() for cases in kinds.values()):
        more = f" and {len(others)} more" * bool(others)
        lines.append(f"{describe(first.labels())}{more}: {text}")
    return lines


def _warnings_of(finished: Finished, shown: set[str | None]) -> Iterator[str]:
    own = [
        x
        for role in ("case", "optimum", "break-even")
        for x in finished.figures(role).get("warnings", ())
    ]
    yield from own
    run, optimum = finished.figures("case"), finished.figures("optimum")
    if run and optimum and not _is_broken(run):
        yield from beaten_warnings(
            run["realised_profit"], optimum["profit"], optimum["upper_bound"]
        )
    if finished.keys.get("no heat") not in shown:  # The gain from heat rests on a run with no row.
        unheated = finished.figures("no heat").get("warnings", ())
        yield from (f"Without heat: {text}" for text in unheated if text not in own)
