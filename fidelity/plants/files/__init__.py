"""Plants as TOML files and as plain dictionaries (docs/plants.md)."""

from fidelity.plants.files.reading import load_plant, plant_from_dict
from fidelity.plants.files.writing import plant_to_dict, plant_to_toml

__all__ = ["keys", "load_plant", "plant_from_dict", "plant_to_dict", "plant_to_toml", "toml_text"]
