"""The kinds of plant, by the name that a summary records."""

from fidelity.plants.curve_plant import CurvePlant
from fidelity.plants.electrolyser import Electrolyser
from fidelity.plants.stack_plant import Plant

PLANT_KINDS: dict[str, type[Electrolyser]] = {Plant.kind: Plant, CurvePlant.kind: CurvePlant}
