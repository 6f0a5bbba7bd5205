"""Telling an exact table of kWh/kg against load from a noisy one, and smoothing the latter."""

import numpy as np

from fidelity.support.quantities import Floats

# Of the load: a constant, ohmic loss, the draw of auxiliaries, then finer corrections.
_POWERS = (0, 1, -1, 2, -2, 3)
_FEWEST_TERMS = 3
_NEGLIGIBLE = 1e-3  # of a value
_FEWEST_TO_SHOW_SCATTER = 10


def is_noisy(load: Floats, consumption: Floats, resolution: float) -> bool:
    """Whether it zigzags. A real plant's kWh/kg turns once at most, and its flow bends gently.

    `load` rises. `resolution` is the figures' last digit, as a share of their size.
    """
    steps = np.diff(consumption) / consumption[1:]
    if (np.abs(steps[np.diff(load) == 0]) > _NEGLIGIBLE).any():
        return True
    load, first = np.unique(load, return_index=True)
    bends = _off_the_chord(load, load / consumption[first])
    return _reversals(steps, _NEGLIGIBLE) > 1 or _reversals(bends, max(resolution, _NEGLIGIBLE)) > 2


def scatter(load: Floats, consumption: Floats) -> float:
    """The noise as a relative standard deviation, whatever a few points do; 0 if it cannot show."""
    if len(load) < _FEWEST_TO_SHOW_SCATTER:
        return 0.0
    # With normal noise, a point's median distance from its neighbours' chord is 0.83 deviations.
    return float(np.median(np.abs(_off_the_chord(load, consumption))) / 0.83)


def smoothed(load: Floats, consumption: Floats, at: Floats) -> Floats:
    """Least relative squares, with as many terms as best predict each point from the others."""
    distinct = len(np.unique(load))
    most = np.clip(distinct - 2, min(_FEWEST_TERMS, distinct), len(_POWERS))
    fits: list[tuple[float, Floats]] = []
    for terms in range(min(_FEWEST_TERMS, most), most + 1):
        design = _terms(load / load.max(), terms) / consumption[:, None]
        inverse = np.linalg.pinv(design)
        coefficients, leverage = inverse.sum(axis=1), np.einsum("ij,ji->i", design, inverse)
        left_out = (1 - design @ coefficients) / np.maximum(1 - leverage, 1e-9)
        fits.append((float(left_out @ left_out), _terms(at / load.max(), terms) @ coefficients))
    return min(fits, key=lambda fit: fit[0])[1]


def _terms(load: Floats, count: int) -> Floats:
    return np.column_stack([load**power for power in _POWERS[:count]])


def _off_the_chord(x: Floats, y: Floats) -> Floats:
    """How far each inner point lies above the line between its neighbours, as a share."""
    weight = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return 1 - (y[:-2] + weight * (y[2:] - y[:-2])) / y[1:-1]


def _reversals(changes: Floats, negligible: float) -> int:
    return int(np.count_nonzero(np.diff(np.sign(changes[np.abs(changes) > negligible]))))
