"""Comparisons, scores, recommendations, studies and calibrations, as plain data.

`comparison` is the main job: `planning` makes its fits and plans, `runs` scores them, and
`regret_parts` splits their regret. `schedule_score` does the same for another tool's schedule.
Nothing here draws or saves.
"""

__all__ = ["comparison", "planning", "runs", "schedule_score", "solver_survey"]
