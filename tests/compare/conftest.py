import os
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from cases import DATA, EVENTFUL, prices, save_series

from compare.cli import app
from compare.writing.command_line import as_typed

SITE = """[[renewable]]
profile = "synthetic-wind"
capacity_mw = 3
[demand]
period = "2h"
min_kg = 40
max_kg = 50
shortfall_price_per_kg = 10
[store]
capacity_kg = 200
"""
COMMANDS = {
    "stack": "compare prices.csv --hydrogen-price 3 --segments 1,4",
    "site": "compare prices.csv --step 30min --plant curve.toml --site site.toml --segments 1",
    "score": f"score stack{os.sep}planned-4.csv --hydrogen-price 3",
    "recommendation": "recommend --plant curve.toml --jobs 1",
}


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    """A saved folder of each kind, to be read and never changed."""
    root = tmp_path_factory.mktemp("folders")
    with chdir(root):
        save_series(prices(EVENTFUL))
        shutil.copy(DATA / "curve-plant.toml", "curve.toml")
        Path("site.toml").write_text(SITE)
        for kind, command in COMMANDS.items():
            with as_typed(words := [*command.split(), "--out", kind]):
                app(words, standalone_mode=False)
    return {kind: root / kind for kind in COMMANDS}
