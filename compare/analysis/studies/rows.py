"""From finished tasks to rows, break-even prices, failures and warnings."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from compare.analysis.amounts import negligible_profit, percent
from compare.analysis.studies.cases import Case
from compare.analysis.studies.document import BreakEvenRow, FailedCase, Row, heat_worth_key
from compare.analysis.studies.figures import DailyFigures, Totals
from compare.analysis.studies.labels import DIMENSIONS, HEAT_SIZE, MODEL, PRICE, grouped, varying
from compare.analysis.studies.tasks import OPTIMUM, WHOLE, Findings

OWN, UNHEATED, BREAK_EVEN = "case", "no heat", "break-even"
TUNING, UNHEATED_TUNING = "tuning", "tuning without heat"
"""The roles that a task has for a case, as a failure names them."""

_REALISED_BREAK_EVEN = "realised_break_even_hydrogen_price"
_RESTS_ON_THE_SCORE = [
    *(key for key, figure in Row.declared.items() if figure.rests_on_score),
    *(f"realised_{key}" for key in Totals.declared),
]


class Share(NamedTuple):
    """What a task gave, and the position of a case's fit among the task's."""

    key: str
    findings: Findings
    position: int

    @property
    def run(self) -> DailyFigures | None:
        return self.findings.runs[self.position] if self.findings.runs else None

    def errors(self, role: str) -> Iterator[tuple[str, str]]:
        for name, task in ((WHOLE, role), (str(self.position), role), (OPTIMUM, OPTIMUM)):
            if name in self.findings.errors:
                yield task, self.findings.errors[name]


_UNASKED = Share("", Findings(), 0)


class Finished(NamedTuple):
    """A case with its shares of the tasks, by their role."""

    case: Case
    shares: Mapping[str, Share]

    def share(self, role: str) -> Share:
        return self.shares.get(role, _UNASKED)


def rows_of(finished: Sequence[Finished]) -> list[Row]:
    rows = [_row(each, run) for each in finished if (run := each.share(OWN).run)]
    worth: dict[int, Row] = {}
    for line in grouped(rows, HEAT_SIZE):
        worth |= {id(larger): _with_worth(larger, smaller) for smaller, larger in pairwise(line)}
    return [worth.get(id(row), row) for row in rows]


def _row(finished: Finished, run: DailyFigures) -> Row:
    unheated, break_even = finished.share(UNHEATED).run, finished.share(BREAK_EVEN).findings

    def gain(profit: Callable[[DailyFigures], float | None]) -> float | None:
        if unheated is None or (without := profit(unheated)) is None:
            return None
        floor = negligible_profit(finished.case.scenario) / finished.case.scenario.days
        return percent((profit(run) or 0.0) - without, without, floor)

    row = Row(
        **finished.case.labels.to_json(),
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


def break_even_rows(finished: Sequence[Finished]) -> list[BreakEvenRow]:
    rows = {}
    for each in finished:
        key, found, _ = each.share(BREAK_EVEN)
        if found.claimed_break_even:
            labels = each.case.labels
            row = BreakEvenRow(
                **labels.model_dump(exclude={PRICE}, exclude_unset=True),
                tuned_at_hydrogen_price=labels.hydrogen_price if TUNING in each.shares else None,
                break_even_hydrogen_price=found.claimed_break_even,
            )
            if found.realised_break_even:
                row = row.with_values(
                    realised_break_even_hydrogen_price=found.realised_break_even,
                    beyond_limits=[_REALISED_BREAK_EVEN] if found.is_beyond_limits else [],
                )
            rows[repr(row), key] = row
    return list(rows.values())


def failures_of(finished: Sequence[Finished]) -> list[FailedCase]:
    return [
        FailedCase(**each.case.labels.to_json(), task=task, error=error)
        for each in finished
        for role, share in each.shares.items()
        for task, error in share.errors(role)
    ]


def warnings_of(finished: Sequence[Finished], scored: bool) -> list[str]:
    """Each kind once for a plant, with the figures of the first case that it concerns."""
    shown = {each.share(OWN).key for each in finished}
    # A scored scenario's warnings name the model themselves.
    named = {"plant", *varying([each.case.labels for each in finished])}
    dimensions = [x for x in DIMENSIONS if x in named and not (scored and x == MODEL)]
    kinds: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for each in finished:
        for text in _warnings_of(each, shown):
            kind = each.case.plant, re.sub(r"\d[\d,.]*|s\b", "", text)
            kinds[kind].setdefault(each.case.labels.words(dimensions), text)
    return [
        f"{first} and {len(others)} more: {text}" if others else f"{first}: {text}"
        for (first, text), *others in (cases.items() for cases in kinds.values())
    ]


def _warnings_of(finished: Finished, shown: set[str]) -> Iterator[str]:
    own = [x for role in (OWN, BREAK_EVEN) for x in finished.share(role).findings.warnings]
    yield from own
    unheated = finished.share(UNHEATED)
    if unheated.key not in shown:  # The gain from heat rests on a run with no row.
        yield from (f"Without heat: {x}" for x in unheated.findings.warnings if x not in own)
