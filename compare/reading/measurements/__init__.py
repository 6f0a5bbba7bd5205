"""A laboratory's cell voltages, or a vendor's efficiency against load, as points in SI units."""

__all__ = ["datasheet", "polarisation"]
