"""From finished tasks to rows, break-even prices, failures and warnings."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from compare.metrics import Figures, negligible_profit, percent
from compare.studies.breakeven import required_profit_per_day
from compare.studies.cases import Case
from compare.studies.workers import Failed, Outcome

_BOUND_TOLERANCE = 1e-3  # of a negligible profit, for integration error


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
    finished = _with_best_optima(finished)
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
    return (
        "{prices}, {plant}, heat {heat}, {hydrogen_price:g} {currency}/kg, {shape} {fit}"
    ).format_map(labels)


def _with_best_optima(finished: Sequence[Finished]) -> list[Finished]:
    """Any realised schedule that keeps the limits is a candidate, and tests the bound."""
    realised: dict[str | None, list[float]] = defaultdict(list)
    for each in finished:
        if each.figures("case").get("temperature_violation_k") == 0:
            realised[each.keys.get("optimum")].append(each.figures("case")["realised_profit"])

    def improved(each: Finished) -> Finished:
        if not (found := each.figures("optimum")):
            return each
        profit = max([found["profit"], *realised[each.keys["optimum"]]])
        bound = found["upper_bound"]
        optimum: Outcome = {"profit": profit, "upper_bound": max(bound, profit)}
        if profit > bound + _BOUND_TOLERANCE * negligible_profit(each.case.scenario):
            optimum = Failed(
                f"A schedule earns {profit:.2f}, more than the upper bound of {bound:.2f}. "
                "Check that the cell is smooth over its range."
            )
        return each._replace(outcomes={**each.outcomes, "optimum": optimum})

    return [improved(each) for each in finished]


def _row(finished: Finished, scored: bool) -> Figures:
    scenario = finished.case.scenario
    run, unheated, optimum, break_even = map(
        finished.figures, ("case", "no heat", "optimum", "break-even")
    )
    floor = negligible_profit(scenario)

    def per_day(money: float | None) -> float | None:
        return None if money is None else money / scenario.days

    def heat_gain(key: str) -> float | None:
        return percent(run[key] - unheated[key], unheated[key], floor) if unheated else None

    row = {
        **finished.case.labels(),
        "engine": run["engine"],
        "claimed_profit_per_day": per_day(run["claimed_profit"]),
        "hydrogen_kg_per_day": per_day(run["hydrogen_kg"]),
        "production_hours": run["production_hours"],
        "cold_starts": run["cold_starts"],
        "efficiency_percent": run["efficiency_percent"],
        "heat_gain_percent": heat_gain("claimed_profit"),
        "required_profit_per_day": required_profit_per_day(
            scenario.plant.investment, run["production_hours_per_year"]
        ),
        "break_even_hydrogen_price": break_even.get("claimed"),
    }
    if not scored:
        return row
    realised, best, bound = (
        run["realised_profit"],
        optimum.get("profit"),
        optimum.get("upper_bound"),
    )

    def of_optimum(high: Any, low: Any) -> float | None:
        return None if best is None else percent(high - low, best, floor)

    return row | {
        "realised_profit_per_day": per_day(realised),
        "optimum_profit_per_day": per_day(best),
        "upper_bound_per_day": per_day(bound),
        "gap_percent": of_optimum(bound, best),
        "regret_per_day": None if best is None else per_day(best - realised),
        "regret_percent": of_optimum(best, realised),
        "estimation_error_percent": percent(run["claimed_profit"] - realised, realised, floor),
        "realised_heat_gain_percent": heat_gain("realised_profit"),
        "realised_efficiency_percent": run["realised_efficiency_percent"],
        "temperature_violation_k": run["temperature_violation_k"],
        "realised_break_even_hydrogen_price": break_even.get("realised"),
    }


def _break_even(finished: Sequence[Finished], scored: bool) -> list[Figures]:
    entries = {}
    for each in finished:
        if found := each.figures("break-even"):
            case, entry = each.case, each.case.labels()
            price = entry.pop("hydrogen_price")
            entry["tuned_at_hydrogen_price"] = price if "tuning" in each.outcomes else None
            entry["break_even_hydrogen_price"] = found["claimed"]
            if scored:
                entry["realised_break_even_hydrogen_price"] = found["realised"]
            series = (case.prices, case.plant, case.heat, entry["tuned_at_hydrogen_price"])
            entries[*series, each.keys["break-even"]] = entry
    return list(entries.values())


def _warnings(finished: Sequence[Finished]) -> list[str]:
    """Each once, with the first case that it concerns."""
    cases: dict[tuple[str, str], list[Case]] = defaultdict(list)
    for each in finished:
        own = [x for role in ("case", "break-even") for x in each.figures(role).get("warnings", ())]
        for text in own:
            cases[each.case.plant, text].append(each.case)
    # The gain from heat may rest on a run that has no row of its own.
    shown = {each.keys.get("case") for each in finished}
    for each in finished:
        if each.keys.get("no heat") not in shown:
            for text in each.figures("no heat").get("warnings", ()):
                if (each.case.plant, text) not in cases:
                    cases[each.case.plant, f"Without heat: {text}"].append(each.case)
    return [
        f"{describe(first.labels())}{f' and {len(others)} more' if others else ''}: {text}"
        for (_, text), (first, *others) in cases.items()
    ]
