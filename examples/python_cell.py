"""A cell written in Python, taken through fit, dispatch, score and optimum."""

from dataclasses import dataclass, replace

import compare
import fidelity


@dataclass(frozen=True)
class TafelCell:
    """A made-up cell. `maths` supplies exp, log and sqrt for NumPy and Pyomo alike."""

    resistance_ohm_m2: float = 1.8e-5
    crossover_a_m2: float = 60.0

    def voltage(self, temperature, current_density, maths):
        open_circuit = 1.229 - 0.9e-3 * (temperature - 298)
        activation = 1.7e-4 * temperature * maths.log(current_density / 2)
        resistance = self.resistance_ohm_m2 * maths.exp(1000 * (1 / temperature - 1 / 353))
        return open_circuit + activation + resistance * current_density

    def faradaic_efficiency(self, temperature, current_density, maths):
        """Optional: without it, all current makes hydrogen."""
        return 1 - self.crossover_a_m2 / current_density


plant = replace(fidelity.preset("pem"), name="tafel", cell=TafelCell())
scenario = fidelity.Scenario(plant, compare.synthetic_week().series, hydrogen_price=3.5)
result = compare.compare(scenario, segments=[1, 4])
print(result.table[["claimed_profit", "realised_profit", "regret_percent"]].round(2))
print(f"Optimum {result.optimum.profit:.2f} EUR, at most {result.optimum.upper_bound:.2f}")
