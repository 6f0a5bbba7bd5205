"""From finished tasks to rows, break-even prices, failures and warnings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from compare.analysis.amounts import negligible_profit, percent
from compare.analysis.studies.cases import Case
from compare.analysis.studies.document import BreakEvenRow, FailedCase, Row, heat_worth_key
from compare.analysis.studies.figures import DailyFigures, Totals
from compare.analysis.studies.labels import DIMENSIONS, HEAT_SIZE, MODEL, PRICE, grouped, varying
from compare.analysis.studies.tasks import Findings
from compare.analysis.studies.workers import Failed

_REALISED_BREAK_EVEN = "realised_break_even_hydrogen_price"
_RESTS_ON_THE_SCORE = [
    *(key for key, figure in Row.declared.items() if figure.rests_on_score),
    *(f"realised_{key}" for key in Totals.declared),
]


class Share(NamedTuple):
    """What a task gave, and the position of a case's fit among the task's."""

    key: str
    outcome: Findings | Failed
    position: int

    @property
    def findings(self) -> Findings:
        return Findings() if isinstance(self.outcome, Failed) else self.outcome

    @property
    def run(self) -> DailyFigures | None:
        return self.findings.runs[self.position] if self.findings.runs else None

    def errors(self, role: str) -> Iterator[tuple[str, str]]:
        if isinstance(self.outcome, Failed):
            yield role, self.outcome.error
        for name, task in ((str(self.position), role), ("optimum", "optimum")):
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
    rows = [_row(each, run) for each in finished if (run := each.share("case").run)]
    worth: dict[int, Row] = {}
    for line in grouped(rows, HEAT_SIZE):
        worth |= {id(larger): _with_worth(larger, smaller) for smaller, larger in pairwise(line)}
    return [worth.get(id(row), row) for row in rows]


def _row(finished: Finished, run: DailyFigures) -> Row:
    unheated, break_even = finished.share("no heat").run, finished.share("break-even").findings

    def gain(key: str) -> float | None:
        if unheated is None:
            return None
        scenario, without = finished.case.scenario, getattr(unheated, key)
        floor = negligible_profit(scenario) / scenario.days
        return percent(getattr(run, key) - without, without, floor)

    row = finished.case.labels.to_json() | run.to_json()
    row["heat_gain_percent"] = gain("claimed_profit_per_day")
    row["break_even_hydrogen_price"] = break_even.claimed_break_even
    if run.realised:
        row["realised_heat_gain_percent"] = gain("realised_profit_per_day")
        row[_REALISED_BREAK_EVEN] = break_even.realised_break_even
        starred = [*_RESTS_ON_THE_SCORE] if run.is_beyond_limits else []
        starred += ["realised_heat_gain_percent"] if unheated and unheated.is_beyond_limits else []
        starred += [_REALISED_BREAK_EVEN] if break_even.is_beyond_limits else []
        row["beyond_limits"] = [x for x in dict.fromkeys(starred) if row.get(x) is not None]
    return Row.model_validate(row)


def _with_worth(row: Row, smaller: Row) -> Row:
    """What each MW adds, between two sizes of the heat source."""
    added_mw = (row.heat_source_mw or 0.0) - (smaller.heat_source_mw or 0.0)
    found: dict[str, Any] = {}
    for kind in ("claimed", "realised", "optimum"):
        more, less = (getattr(x, f"{kind}_profit_per_day") for x in (row, smaller))
        if None not in (more, less):
            found[heat_worth_key(kind)] = (more - less) / added_mw
    if row.is_beyond_limits or smaller.is_beyond_limits:
        found["beyond_limits"] = [*(row.beyond_limits or ()), "realised_heat_worth_per_mw_day"]
    return row.model_copy(update=found)


def break_even_rows(finished: Sequence[Finished]) -> list[BreakEvenRow]:
    entries = {}
    for each in finished:
        share = each.share("break-even")
        if (found := share.findings).claimed_break_even:
            entry = each.case.labels.to_json()
            price = entry.pop(PRICE)
            entry["tuned_at_hydrogen_price"] = price if "tuning" in each.shares else None
            entry["break_even_hydrogen_price"] = found.claimed_break_even
            if found.realised_break_even:
                entry[_REALISED_BREAK_EVEN] = found.realised_break_even
                entry["beyond_limits"] = [_REALISED_BREAK_EVEN] if found.is_beyond_limits else []
            entries[str(entry), share.key] = BreakEvenRow.model_validate(entry)
    return list(entries.values())


def failures_of(finished: Sequence[Finished]) -> list[FailedCase]:
    return [
        FailedCase(**each.case.labels.to_json(), task=task, error=error)
        for each in finished
        for role, share in each.shares.items()
        for task, error in share.errors(role)
    ]


def warnings_of(finished: Sequence[Finished], scored: bool) -> list[str]:
    """Each kind once for a plant, with the figures of the first case that it concerns."""
    shown = {each.share("case").key for each in finished}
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
    own = [x for role in ("case", "break-even") for x in finished.share(role).findings.warnings]
    yield from own
    unheated = finished.share("no heat")
    if unheated.key not in shown:  # The gain from heat rests on a run with no row.
        yield from (f"Without heat: {x}" for x in unheated.findings.warnings if x not in own)
