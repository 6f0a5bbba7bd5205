"""The answers of a plant under the user's constraints. Each starts from the free plant's."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from fidelity.constraints.best import constrained_optimum
from fidelity.constraints.components import values_in_model, with_choices
from fidelity.constraints.hull import mixed
from fidelity.constraints.obeying import obeying
from fidelity.constraints.rows import Rows, rows_of
from fidelity.ipopt.solver import Ipopt, find_ipopt
from fidelity.market.operation import Operation
from fidelity.optimal.result import Optimum
from fidelity.truth.interface import Truth

_OBEYS = 1e-7  # of a row's scale: near enough for Ipopt to have nothing to do


@dataclass(frozen=True)
class ConstrainedTruth(Truth):
    free: Truth = field(kw_only=True)

    @property
    def solver(self) -> Ipopt:
        return find_ipopt(self.ipopt)

    @cached_property
    def rows(self) -> Rows:
        return rows_of(self.scenario)

    def hold_of(self, schedule: pd.DataFrame, hold: str | None) -> str:
        return self.free.hold_of(schedule, hold)

    def score(self, schedule: pd.DataFrame, hold: str) -> Operation:
        return self.obeying(self.free.score(schedule, hold), hold)

    def quick_score(self, plan: Operation, hold: str) -> Operation:
        return self.obeying(self.free.quick_score(plan, hold), hold)

    def redispatch(self, schedule: pd.DataFrame) -> Operation:
        return self.obeying(self.free.redispatch(schedule), None)

    def redispatched(self, realised: Operation) -> Operation:
        return obeying(self.rows, realised, self.solver)

    def replay(self, schedule: pd.DataFrame) -> Operation:
        blind = self.free.replay(schedule)
        return replace(blind, breach=self.rows.breach_by(blind))

    def optimum(self) -> Optimum:
        rows, free = self.rows, self.free.optimum()
        if not rows.breach_by(free.operation, _OBEYS):
            return free
        return constrained_optimum(rows, free, self.solver)

    def obeying(self, free: Operation, hold: str | None) -> Operation:
        if not self.rows.breach_by(free, _OBEYS):
            return free
        moved = obeying(self.rows, free, self.solver, hold and hold.removesuffix("-only"))
        if moved.breach and hold == "power-only":  # The operator may change the states too.
            start = mixed(self.rows, near=free.total_power).operation
            moved = obeying(self.rows, start, self.solver, "power", free)
        if free.asked_power is None:
            return moved
        # What the constraints moved is reported apart from what the plant cannot draw.
        return replace(moved, asked_power=free.asked_power + moved.total_power - free.total_power)

    def build_model(
        self, schedule: pd.DataFrame, use: str, collocation: tuple[int, int] | None
    ) -> Any:
        if use == "replay":  # It has nothing left to choose.
            return self.free.build_model(schedule, use, collocation)
        if use == "score":  # The loads that it fixes must obey.
            schedule = self.score(schedule, self.hold_of(schedule, None)).schedule
        model = self.free.build_model(schedule, use, collocation)
        for row in self.rows.impose(model).constraints.values():
            if pyo.is_fixed(row.body) and row.slack() > -1e-4:
                row.deactivate()
        return model

    def build_minlp(self, collocation: tuple[int, int] | None) -> Any:
        self.rows.impose(model := self.free.build_minlp(collocation))
        return model

    def read_model(self, model: Any) -> Operation:
        return with_choices(self.free.read_model(model), values_in_model(model), self.rows.used)
