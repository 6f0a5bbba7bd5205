"""Studies: sweeps over prices, plants, heat, hydrogen prices and segments (docs/studies.md)."""

from compare.studies.result import Study
from compare.studies.sweep import study

__all__ = ["Study", "study"]
