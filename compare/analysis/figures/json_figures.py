"""Figures as they are in JSON."""

from typing import Any

Figures = dict[str, Any]
