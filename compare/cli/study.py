"""The study command."""


def study() -> None:
    """Sweep plants, heat, hydrogen prices and segments, with break-even."""
