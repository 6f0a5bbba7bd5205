"""Which details a model needs: leave out each in turn, then all that cost little together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from compare.analysis.amounts import NO_MONEY, percent_of_profit
from compare.analysis.evaluation import Evaluation, evaluate
from compare.analysis.intervals import Interval, loss_interval
from compare.analysis.runs import Model, Run
from fidelity.market.details import LP, details_of
from fidelity.market.scenario import Scenario
from fidelity.support.errors import SolverError, attempt
from milp.fits.curve_fit import constant_curve

FULL, LP_CURVE, LP_CONSTANT = "full", "lp-curve", "lp-constant"


class Loss(NamedTuple):
    """What a model earns less than the full one, in money and in percent of the optimum."""

    money: float
    percent: float | None
    interval: Interval | None
    is_possible: bool  # whether its schedule keeps the plant's limits as well

    @classmethod
    def of(cls, run: Run, full: Run) -> "Loss":
        assert full.optimum is not None
        best, money = full.optimum.operation, full.realised.profit - run.realised.profit
        return cls(
            money,
            percent_of_profit(money, best),
            loss_interval(full.realised, run.realised, best),
            not run.realised.is_broken or full.realised.is_broken,
        )

    def is_within(self, tolerance: float) -> bool:
        """Also at the upper end of its interval."""
        if self.percent is None:
            return self.is_possible and self.money < NO_MONEY
        return self.is_possible and max((self.percent, *(self.interval or ()))) <= tolerance


class Needs(NamedTuple):
    """`lean` is the run that leaves out most, within the tolerance; it may be the full model."""

    evaluation: Evaluation
    losses: dict[str, Loss]
    lean: Run


def needed_details(
    scenario: Scenario, full: Model, tolerance: float, ipopt: str, jobs: int | None
) -> Needs:
    """The optimum is found once. All models hold their power, so that their regrets are alike."""
    details = [x for x in details_of(scenario) if x != LP]
    models = {FULL: full.with_every_detail()}
    models |= {_name([x]): _without(full, [x]) for x in details}
    for name, curve in (
        (LP_CURVE, full.fit.for_an_lp(scenario.plant)),
        (LP_CONSTANT, constant_curve(scenario.plant)),
    ):
        models[name] = replace(_without(full, [LP]), fit=curve)
    run = partial(evaluate, scenario, cross_checks=False, ipopt=ipopt, jobs=jobs)
    found = run(models)
    runs = {x.name: x for x in found.runs}
    if FULL not in runs or found.optimum is None:
        raise SolverError(" ".join(["No detail can be judged.", *found.warnings]))
    best, losses = found.optimum, {name: Loss.of(x, runs[FULL]) for name, x in runs.items()}

    def passes(left_out: Sequence[str]) -> bool:
        return _name(left_out) in losses and losses[_name(left_out)].is_within(tolerance)

    cheap = sorted((x for x in details if passes([x])), key=lambda x: losses[_name([x])].money)
    while len(cheap) > 1:
        name = _name(cheap)
        together = attempt(partial(run, {name: _without(full, cheap)}, optimum=best, parts=False))
        if not isinstance(together, Exception):
            losses[name] = Loss.of(together.runs[0], runs[FULL])
            if passes(cheap):
                runs[name] = found.split_like(together.runs[0], ipopt)
                found = replace(found, warnings=(*found.warnings, *runs[name].warnings))
                break
        cheap.pop()
    ranked = sorted(runs.values(), key=lambda x: -round(x.realised.profit, 2))
    found = replace(found, runs=tuple(ranked), warnings=tuple(dict.fromkeys(found.warnings)))
    return Needs(found, losses, runs[_name(cheap)])


def _without(model: Model, details: Sequence[str]) -> Model:
    return replace(model, settings=replace(model.settings, without=tuple(details)))


def _name(left_out: Sequence[str]) -> str:
    return "no-" + "-".join(sorted(left_out)) if left_out else FULL
