"""The parts of a stack plant: its data, physics, checks, power drawn and steady curve.

`fidelity.plants.stack_plant.Plant` puts them together.
"""

__all__ = ["checks", "draw", "physics", "steady_curve"]
