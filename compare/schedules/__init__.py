"""Schedules from any tool: reading them, and scoring them (docs/schedules.md)."""

from compare.schedules.reader import ScheduleReading, read_schedule
from compare.schedules.scoring import ScheduleScore, score_schedule

__all__ = ["ScheduleReading", "ScheduleScore", "read_schedule", "score_schedule"]
