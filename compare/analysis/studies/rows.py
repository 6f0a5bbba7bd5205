"""From finished tasks to rows, break-even prices, failures and warnings."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from compare.analysis.amounts import negligible_profit, percent
from compare.analysis.studies.cases import Case, Role, Trial
from compare.analysis.studies.document import BreakEvenRow, FailedCase, Row, heat_worth_key
from compare.analysis.studies.figures import DailyFigures, Totals
from compare.analysis.studies.labels import DIMENSIONS, HEAT_SIZE, MODEL, PRICE, grouped, varying
from compare.analysis.studies.tasks import OPTIMUM

_REALISED_BREAK_EVEN = "realised_break_even_hydrogen_price"
_RESTS_ON_THE_SCORE = [
    *(key for key, figure in Row.declared.items() if figure.rests_on_score),
    *(f"realised_{key}" for key in Totals.declared),
]


def rows_of(cases: Sequence[Case]) -> list[Row]:
    rows = [_row(case, run) for case in cases if (run := case.findings(Role.OWN).run)]
    worth: dict[int, Row] = {}
    for line in grouped(rows, HEAT_SIZE):
        worth |= {id(larger): _with_worth(larger, smaller) for smaller, larger in pairwise(line)}
    return [worth.get(id(row), row) for row in rows]


def _row(case: Case, run: DailyFigures) -> Row:
    unheated, break_even = case.findings(Role.UNHEATED).run, case.findings(Role.BREAK_EVEN)

    def gain(profit: Callable[[DailyFigures], float | None]) -> float | None:
        if unheated is None or (without := profit(unheated)) is None:
            return None
        floor = negligible_profit(case.scenario) / case.scenario.days
        return percent((profit(run) or 0.0) - without, without, floor)

    row = Row(
        **case.labels.to_json(),
        **run.to_json(),
        heat_gain_percent=gain(lambda x: x.claimed_profit_per_day),
        break_even_hydrogen_price=break_even.claimed_break_even,
    )
    if not run.realised:
        return row
    row = row.with_values(
        realised_heat_gain_percent=gain(lambda x: x.realised_profit_per_day),
        realised_break_even_hydrogen_price=break_even.realised_break_even,
    )
    starred = [*_RESTS_ON_THE_SCORE] if run.is_beyond_limits else []
    starred += ["realised_heat_gain_percent"] if unheated and unheated.is_beyond_limits else []
    starred += [_REALISED_BREAK_EVEN] if break_even.is_beyond_limits else []
    known = {key for key, x in row.to_json().items() if x is not None}
    return row.with_values(beyond_limits=[x for x in dict.fromkeys(starred) if x in known])


def _with_worth(row: Row, smaller: Row) -> Row:
    """What each MW adds, between two sizes of the heat source."""
    added_mw = (row.heat_source_mw or 0.0) - (smaller.heat_source_mw or 0.0)
    for kind in row.profits.keys() & smaller.profits.keys():
        worth = (row.profits[kind] - smaller.profits[kind]) / added_mw
        row = row.with_values(**{heat_worth_key(kind): worth})
    if row.is_beyond_limits or smaller.is_beyond_limits:
        starred = [*(row.beyond_limits or ()), heat_worth_key("realised")]
        return row.with_values(beyond_limits=starred)
    return row


def break_even_rows(cases: Sequence[Case]) -> list[BreakEvenRow]:
    rows = {}
    for case in cases:
        found = case.findings(Role.BREAK_EVEN)
        if found.claimed_break_even:
            labels, is_tuned = case.labels, Role.TUNING in case.found
            row = BreakEvenRow(
                **labels.model_dump(exclude={PRICE}, exclude_unset=True),
                tuned_at_hydrogen_price=labels.hydrogen_price if is_tuned else None,
                break_even_hydrogen_price=found.claimed_break_even,
            )
            if found.realised_break_even:
                row = row.with_values(
                    realised_break_even_hydrogen_price=found.realised_break_even,
                    beyond_limits=[_REALISED_BREAK_EVEN] if found.is_beyond_limits else [],
                )
            rows[repr(row), case.own.fit] = row
    return list(rows.values())


def failures_of(cases: Sequence[Case]) -> list[FailedCase]:
    return [
        FailedCase(**case.labels.to_json(), task=key if key == OPTIMUM else role.value, error=x)
        for case in cases
        for role, found in case.found.items()
        for key, x in found.errors.items()
    ]


def warnings_of(cases: Sequence[Case], scored: bool) -> list[str]:
    """Each kind once for a plant, with the figures of the first case that it concerns."""
    shown = {case.own for case in cases}
    # A scored scenario's warnings name the model themselves.
    named = {"plant", *varying([case.labels for case in cases])}
    dimensions = [x for x in DIMENSIONS if x in named and not (scored and x == MODEL)]
    kinds: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for case in cases:
        for text in _warnings_of(case, shown):
            kind = case.plant, re.sub(r"\d[\d,.]*|s\b", "", text)
            kinds[kind].setdefault(case.labels.words(dimensions), text)
    return [
        f"{first} and {len(others)} more: {text}" if others else f"{first}: {text}"
        for (first, text), *others in (x.items() for x in kinds.values())
    ]


def _warnings_of(case: Case, shown: set[Trial]) -> Iterator[str]:
    own = [x for role in (Role.OWN, Role.BREAK_EVEN) for x in case.findings(role).warnings]
    yield from own
    if case.unheated not in shown:  # The gain from heat rests on a run with no row.
        theirs = case.findings(Role.UNHEATED).warnings
        yield from (f"Without heat: {x}" for x in theirs if x not in own)
