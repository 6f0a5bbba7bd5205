"""Running Ipopt on a Pyomo model: as an executable, or from the casadi wheel.

`solver.find_ipopt` chooses the way. Either solves an `nlp.Nlp`, the model's numbers as arrays.
"""

__all__ = ["diagnostics", "executable", "nlp", "solver"]
