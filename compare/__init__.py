"""The user's side: files, error reports, studies and the command line."""

from typing import TYPE_CHECKING

from fidelity.lazy import exports

if TYPE_CHECKING:
    from compare.comparison import Comparison, Run, compare
    from compare.planesfile import load_fits
    from compare.prices import read_prices, synthetic_week
else:
    __getattr__, __dir__ = exports(__name__)

__all__ = ["Comparison", "Run", "compare", "load_fits", "read_prices", "synthetic_week"]
