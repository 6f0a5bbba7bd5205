"""The columns in which a schedule may give a plant's load."""

CURRENT_DENSITY, STACK_POWER, TOTAL_POWER = "current_density_a_m2", "stack_power_w", "total_power_w"
