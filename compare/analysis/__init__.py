"""What a model, or any schedule, is worth on the true plant. Nothing here draws or saves.

`evaluation` is the one place where that is found: `planning` makes models and their plans, `runs`
scores them, and `regret_parts` splits their regret. `schedule_score` scores any other schedule.
"""

__all__ = [
    "amounts",
    "details",
    "evaluation",
    "forecasts",
    "intervals",
    "outside",
    "planning",
    "regret_parts",
    "run_warnings",
    "runs",
    "schedule_score",
    "series_reading",
    "solver_survey",
    "wanted_fits",
]
