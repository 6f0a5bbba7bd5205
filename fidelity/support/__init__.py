"""What every other folder leans on: errors, constants, compiled kernels, parallel tasks.

Nothing here knows of plants or markets.
"""

__all__ = [
    "cache",
    "compiled",
    "display",
    "errors",
    "interrupts",
    "lazy",
    "parallel",
    "parameters",
    "paths",
    "programs",
    "progress",
    "quantities",
    "shadowing",
    "shell",
    "text",
    "worker",
]
