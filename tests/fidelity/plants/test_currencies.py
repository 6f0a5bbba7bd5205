"""A preset's sums are in EUR, wherever they are copied, and are never mixed with other money."""

from dataclasses import replace

import pandas as pd
import pytest

from fidelity import InputError, Scenario, load_plant, preset
from fidelity.plants.currencies import foreign_capex
from fidelity.plants.files import plant_to_toml


def prices_in(currency):
    prices = pd.Series([10.0, 20.0], index=pd.date_range("2024-01-01", periods=2, freq="h"))
    prices.attrs["currency"] = currency
    return prices


@pytest.fixture
def from_text(tmp_path):
    def load(text):
        (tmp_path / "plant.toml").write_text(text, "utf-8")
        return load_plant(tmp_path / "plant.toml")

    return load


def test_a_presets_capex_stays_in_euros_in_any_copy(from_text):
    pem = preset("pem")
    copies = [pem, preset("pem", rated_power_mw=40), replace(pem, name="x", cells=1000)]
    copies += [from_text(plant_to_toml(pem)), from_text('preset = "soe"\nrated_power_mw = 3')]
    for plant in copies:
        assert foreign_capex(plant, "EUR") is None
        assert "capex in DKK" in foreign_capex(plant, "DKK")


def test_a_files_own_capex_is_in_the_prices_currency_unless_it_names_one(from_text):
    own = 'preset = "pem"\n[investment]\ncapex = '
    assert foreign_capex(from_text(own + "1e8"), "DKK") is None
    dollars = from_text(own + '13.5e6\ncurrency = "usd"')
    assert foreign_capex(dollars, "USD") is None
    assert "is in USD" in foreign_capex(dollars, "EUR")


def test_a_presets_start_cost_is_refused_in_another_currency_and_the_remedy_works(from_text):
    Scenario(preset("pem"), prices_in("DKK"))  # Its start costs hydrogen and power, not a sum.
    Scenario(preset("alkaline"), prices_in("EUR"))
    with pytest.raises(InputError, match=r'fixed_cost in DKK and currency = "DKK"'):
        Scenario(preset("alkaline", rated_power_mw=3), prices_in("DKK"))
    own = 'preset = "alkaline"\n[cold_start]\nfixed_cost = '
    for rest in ("716", '96\ncurrency = "DKK"'):
        Scenario(from_text(own + rest), prices_in("DKK"))
