"""Cell voltage and Faradaic efficiency, a file for each technology.

`cell` is their protocol. One function serves NumPy, Pyomo and the kernels' tables.
"""

__all__ = ["alkaline", "cell", "pem", "solid_oxide"]
