"""The options of `score`, which default to those of the run that saved the schedule."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import fidelity
from compare.cli import options
from compare.cli.options import PLANT, Text, flag, option
from compare.cli.terminal import note
from fidelity.support.errors import InputError

if TYPE_CHECKING:
    from compare.reading.schedules import ScheduleReading
    from compare.reading.schedules.origin import Origin
    from fidelity.plants.electrolyser import Electrolyser

_SAVED = "Default: the saved run's, else"


@dataclass(frozen=True)
class ScoreOptions:
    plant: Annotated[Text, option(PLANT, f"A preset or a TOML file. {_SAVED} pem.", "NAME")] = None
    heat: options.Heat = None
    hydrogen_price: Annotated[Text, option(PLANT, f"Per kg, or a file. {_SAVED} 3.5.", "X")] = None
    hydrogen_price_column: options.HydrogenColumn = None
    rated_power_mw: options.RatedPower = None
    site: options.SiteFile = None
    constrain: options.Constrain = None
    initial_temperature: Annotated[
        float | None, option(PLANT, f"{_SAVED} the plant's lowest.", "K")
    ] = None
    initial_state: Annotated[
        Text, option(PLANT, f"Before the first step. {_SAVED} PyPSA's or production.", "STATE")
    ] = None
    as_published: Annotated[
        bool | None,
        flag(
            PLANT,
            "Allow paid starts, and heating and cooling at once.",
            "--as-published/--no-as-published",
        ),
    ] = None

    def load(self, saved: "Origin") -> "Electrolyser":
        """A --plant that names the saved one keeps that run's heat and size."""
        if saved.has_python_cell and self.plant is None:
            raise InputError(
                f"{saved.witness} was made with a cell written in Python, which the folder does "
                "not hold. Give --plant, or score it in Python on the same Scenario."
            )
        if (then := saved.plant) is not None and self._names(then):
            plant = then if self.heat is None else then.with_heat(self.heat)
            return plant.sized(self.rated_power_mw)
        return options.read_plant(self.plant or "pem", self.heat, self.rated_power_mw)

    def scenario(
        self, plant: "Electrolyser", reading: "ScheduleReading", saved: "Origin", is_cut: bool
    ) -> "fidelity.Scenario":
        """`is_cut` says that the schedule's first steps were left out."""
        if saved.plant:
            note(f"The settings are those of the run that saved {reading.source}, but for options.")
        as_published = saved.as_published if self.as_published is None else self.as_published
        return fidelity.Scenario(
            plant,
            reading.prices,
            self._hydrogen_price(reading, saved),
            initial_temperature=self._temperature(plant, reading, saved, is_cut),
            initial_state=self.initial_state or reading.initial_state,
            as_published=bool(as_published),
            site=self._site(reading, saved),
            constrain=options.read_constraints(self.constrain),  # A saved folder never runs code.
        )

    def _hydrogen_price(self, reading: "ScheduleReading", saved: "Origin") -> Any:
        text, column = self.hydrogen_price, self.hydrogen_price_column
        if text is None and column is None:
            if saved.hydrogen_price is not None:
                return saved.hydrogen_price
            if saved.hydrogen_price_varies and reading.path:
                text, column = str(reading.path), "hydrogen_price_per_kg"
        return options.read_hydrogen_price(text, column, reading.price_reading)

    def _temperature(
        self, plant: "Electrolyser", reading: "ScheduleReading", saved: "Origin", is_cut: bool
    ) -> float | None:
        if self.initial_temperature is not None or not (saved.plant and self._names(saved.plant)):
            return self.initial_temperature
        if is_cut and isinstance(plant, fidelity.Plant) and "temperature_k" in reading.schedule:
            return float(reading.schedule["temperature_k"].clip(*plant.temperature_range).iloc[0])
        return saved.initial_temperature

    def _names(self, then: "Electrolyser") -> bool:
        """Whether --plant is left out, or is that plant but for its heat and size."""
        from fidelity.support.quantities import MEGA

        if self.plant is None:
            return True
        named, saved_size = (
            fidelity.load_plant(self.plant),
            float(f"{then.rated_power_w / MEGA:.12g}"),
        )
        if named.heat_case == "none" and then.heat_case in ("low", "high"):
            with suppress(InputError):  # A curve plant takes no heat.
                named = named.with_heat(then.heat_case)
        return then in (named, named.sized(saved_size))

    def _site(self, reading: "ScheduleReading", saved: "Origin") -> "fidelity.Site | None":
        from compare.reading.sites.record import recorded_site

        if self.site is not None or not saved.site:
            return options.read_site(self.site, reading.price_reading)
        assert reading.path is not None
        realised = reading.path.with_name(reading.path.name.replace("planned", "realised", 1))
        site = recorded_site(saved.site, reading.path) or recorded_site(saved.site, realised)
        if site is None or reading.price_reading.step != saved.step:
            raise InputError(
                f"{saved.witness} was made on the site {saved.site.get('name')!r}, whose profiles "
                "the folder does not hold for these steps. Give --site."
            )
        return site
