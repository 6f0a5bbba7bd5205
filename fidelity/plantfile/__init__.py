"""Plants as TOML files and as plain dictionaries (docs/plants.md)."""

from fidelity.plantfile.reading import load_plant, plant_from_dict
from fidelity.plantfile.writing import plant_to_dict, plant_to_toml

__all__ = ["load_plant", "plant_from_dict", "plant_to_dict", "plant_to_toml"]
