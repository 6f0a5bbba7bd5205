"""A score that saves itself."""

from pathlib import Path
from typing import Any

from compare.analysis import schedule_score
from compare.analysis.figures.provenance import inputs_of
from compare.results.saveable import returning
from compare.results.saving import save_results
from compare.writing.folder import keeping_inputs


class ScheduleScore(schedule_score.ScheduleScore):
    """What a schedule is worth on the true plant, and how it was taken."""

    def stamped_summary(self) -> dict[str, Any]:
        """The summary with its inputs and versions, as `summary.json` has it."""
        reading = self.reading
        prices = reading.price_reading if reading else None
        stamp = inputs_of("score", self.realised.scenario, prices, ipopt=self.ipopt)
        if reading:
            named = ("source", "column", "load")
            stamp["inputs"]["schedule"] = {name: getattr(reading, name) for name in named}
        return self.summary() | stamp

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, the schedules, the table and the report."""
        plant = self.realised.scenario.plant
        with keeping_inputs([self.reading and self.reading.path]):
            save_results(folder, self.stamped_summary(), self.schedules, plant=plant)


score_schedule = returning(ScheduleScore, schedule_score.score_schedule)
