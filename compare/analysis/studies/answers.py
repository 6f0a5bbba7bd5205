"""What a study's rows say together: the size to build, the heat to contract, the errors."""

from collections.abc import Sequence

from compare.analysis.studies.document import Row, Sizing
from compare.analysis.studies.labels import (
    HEAT_SIZE,
    MODEL,
    SIZE,
    Labels,
    grouped,
    model_names,
    size_text,
)
from compare.reading.tables.text import counted

_MOST_NAMED = 3  # models in a sentence
_LITTLE_MORE = 0.01  # of the highest profit


def verdict(rows: Sequence[Row]) -> str:
    """The answer to the question that the study's lists ask, if they ask one."""
    if found := sizings(rows):
        return _size_verdict(found)
    if lines := heat_lines(rows):
        return _heat_verdict(lines)
    return _error_verdict(rows)


def size_lines(rows: Sequence[Row]) -> list[list[Row]]:
    """For each case and model with an investment and several sizes, its rows from the smallest."""
    lines = grouped((x for x in rows if x.claimed.net_value_per_day), SIZE)
    return [line for line in lines if len(line) > 1]


def heat_lines(rows: Sequence[Row]) -> list[list[Row]]:
    """Likewise, over the sizes of the heat source."""
    return [line for line in grouped(rows, HEAT_SIZE) if len(line) > 1]


def sizings(rows: Sequence[Row]) -> list[Sizing]:
    return list(map(sizing_of, size_lines(rows)))


def sizing_of(line: Sequence[Row]) -> Sizing:
    """Sizes are chosen at the longest life. Of equals, the smallest."""
    claimed = [max(row.claimed.net_value_per_day or ()) for row in line]
    true = [max(x.optimum_net_value_per_day) for x in line if x.optimum_net_value_per_day]
    picked = claimed.index(max(claimed))
    sizes = [row.rated_power_mw or 0.0 for row in line]
    best = line[true.index(max(true))] if len(true) == len(line) else None
    cost = (
        best.optimum_levelised_cost_per_kg if best else line[picked].claimed.levelised_cost_per_kg
    )
    return Sizing(
        **line[picked].model_dump(include=Labels.model_fields.keys() - {SIZE}, exclude_unset=True),
        picked_mw=sizes[picked],
        claimed_net_value_per_day=claimed[picked],
        best_mw=best.rated_power_mw if best else None,
        best_net_value_per_day=max(true) if best else None,
        regret_per_day=max(true) - true[picked] if best else None,
        levelised_cost_per_kg=min(cost) if cost else None,
        sizes_mw=sizes,
    )


def _size_verdict(found: Sequence[Sizing]) -> str:
    if any(x.best_mw is None for x in found):
        cases = [[each] for each in found]
    else:
        cases = grouped(found, MODEL)
    if len(cases) > 1:
        return _verdict_on_many_sizings(cases)
    first, currency = found[0], found[0].currency
    size, value = f"{size_text(first.chosen_mw)} MW", _money(first.net_value_per_day, currency)
    by_whom = "" if first.best_mw else "By the model's claim, "
    if first.net_value_per_day <= 0:
        text = f"no size pays: the nearest is {size}, with a net value of {value} a day"
    else:
        text = f"the best size is {size}, with a net value of {value} a day"
    if first.levelised_cost_per_kg is not None:
        text += f" at a cost of {first.levelised_cost_per_kg:.2f} {currency}/kg"
    text = by_whom + text if by_whom else text[0].upper() + text[1:]
    wrong = [x for x in found if x.best_mw and x.picked_mw != x.best_mw]
    if wrong:
        worst = max(wrong, key=lambda x: x.regret_per_day or 0.0)
        loss = _money(worst.regret_per_day or 0.0, currency)
        model, picked = model_names(found)[worst.model], size_text(worst.picked_mw)
        text += f"; the model of {model} picks {picked} MW, which loses {loss} a day"
    elif first.best_mw:
        text += "; every model picks it" if len(found) > 1 else "; the model picks it too"
    if not first.is_at_an_end:
        return f"{text}."
    end = "largest" if first.chosen_mw == max(first.sizes_mw) else "smallest"
    return f"{text}. That size is at the end of the list, the {end}: try sizes beyond it."


def _verdict_on_many_sizings(cases: Sequence[Sequence[Sizing]]) -> str:
    firsts = [models[0] for models in cases]
    sizes = " to ".join(
        dict.fromkeys(size_text(f(x.chosen_mw for x in firsts)) for f in (min, max))
    )
    if any(x.best_mw is None for x in firsts):
        text = f"The models pick {sizes} MW"
    else:
        right = sum(all(x.picked_mw == x.best_mw for x in models) for models in cases)
        share = f"{right} of {len(cases)} cases"
        text = f"The best size is {sizes} MW, and every model picks it in {share}"
    if unpaid := sum(x.net_value_per_day <= 0 for x in firsts):
        text += f"; in {counted(unpaid, 'case')} no size pays"
    if at_an_end := sum(x.is_at_an_end for x in firsts):
        text += (
            f"; in {counted(at_an_end, 'case')} it is at an end of the list, so try sizes beyond"
        )
    return f"{text}."


def _truest_profit(line: Sequence[Row]) -> str:
    """The kind of the truest profit that all these rows have."""
    return next(kind for kind in line[0].profits if all(kind in row.profits for row in line))


def _heat_verdict(lines: Sequence[Sequence[Row]]) -> str:
    if _truest_profit([row for line in lines for row in line]) == "optimum":
        cases = grouped([line[0] for line in lines], MODEL)  # Its models share the optimum.
        lines = [line for line in lines if any(line[0] is models[0] for models in cases)]
    enough, is_open = [], False
    for line in lines:
        profits = [row.profits[_truest_profit(line)] for row in line]
        least = max(profits) - _LITTLE_MORE * abs(max(profits))
        at = next(at for at, profit in enumerate(profits) if profit >= least)
        enough.append(line[at].heat_source_mw or 0.0)
        is_open |= at == len(line) - 1
    sizes = " to ".join(dict.fromkeys(f"{f(enough):g}" for f in (min, max)))
    text = f"Beyond {sizes} MW, more heat adds under {_LITTLE_MORE:.0%} to the profit."
    if is_open:
        where = "" if len(lines) == 1 else " in some cases"
        text = f"The largest source still adds profit{where}, so try larger ones."
    if len(lines) == 1:
        line, kind = lines[0], _truest_profit(lines[0])
        steps = {
            f"{_money(line[at].heat_worth(kind) or 0.0, line[0].currency)} a day from "
            f"{line[at - 1].heat_source_mw:g} to {line[at].heat_source_mw:g} MW": None
            for at in (1, len(line) - 1)
        }
        claim = "By the model's claim, each" if kind == "claimed" else "Each"
        text = f"{claim} MW of heat is worth {', and '.join(steps)}. {text}"
    return f"{text} Contract more as long as a MW is worth more than it costs."


def _error_verdict(rows: Sequence[Row]) -> str:
    """The worst regret of each model, and the chief cause of the best model's."""
    by_model: dict[str, list[Row]] = {}
    short = model_names(rows)
    for row in rows:
        if row.regret_percent is not None:
            by_model.setdefault(short[row.model], []).append(row)
    if not by_model:
        return ""
    worst = {name: max(own, key=_regret) for name, own in by_model.items()}
    names, best = list(worst), min(worst, key=lambda name: _regret(worst[name]))
    names = names if len(names) <= _MOST_NAMED else list(dict.fromkeys([names[0], best]))
    figures = ", ".join(f"{_regret_text(worst[name])} with {name}" for name in names)
    several = any(len(own) > 1 for own in by_model.values())
    text = f"{'In the worst case, regret' if several else 'Regret'} is {figures}"
    if (parts := worst[best].regret_parts) and _regret(worst[best]) >= 0.1:
        which = f"with {best} " if len(names) > 1 else ""
        text += f"; {which}its largest cause is the {max(parts, key=parts.__getitem__)}"
    return f"{text}."


def _regret(row: Row) -> float:
    return max(row.regret_percent_range or [row.regret_percent or 0.0])


def _regret_text(row: Row) -> str:
    """A range, where the optimum is too unsure for a single figure."""
    ends = row.regret_percent_range or [_regret(row)]
    star = "*" if row.is_starred("regret_percent") else ""
    return star + " to ".join(f"{x:z.2f}" for x in ends) + "%"


def _money(amount: float, currency: str) -> str:
    return f"{amount:z,.{2 if abs(amount) < 100 else 0}f} {currency}"
