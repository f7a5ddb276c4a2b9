"""The chance that a worm has a mate, when worms are clumped among hosts."""

import numpy as np
from numpy.typing import ArrayLike

from deterministic_reference.arrays import Floats

# May's integral with cot(θ/2) = exp(s), where the trapezoid rule is good to about ten digits.
# Its closed form, 1 − ₂F₁(k + 1, ½; 2; −2W/k), loses digits at small W, and SciPy's is NaN at
# large k.
_SPACING = 0.2
_TANGENTS = np.exp(np.arange(-28.0, 10.0, _SPACING))
_SINES_SQUARED = _TANGENTS**2 / (1 + _TANGENTS**2)
_WEIGHTS = 4 / np.pi * _SPACING * _TANGENTS / (1 + _TANGENTS**2) ** 2


def mating_probability(mean_worms: ArrayLike, aggregation: ArrayLike) -> Floats:
    """The share of worms that are paired (Φ; May 1977), so that pairs per host are W·Φ/2.

    Worms are monogamous and of random sex, and a host's total is negative binomial with mean
    `mean_worms` (W) and shape `aggregation` (k). The two broadcast. A mean below zero, which a
    solver may try on its way to extinction, counts as zero.
    """
    shape = np.asarray(aggregation, dtype=np.float64)[..., np.newaxis]
    if not (shape > 0).all():
        raise ValueError(f"aggregation is {aggregation!r}, but must be above 0")
    mean = np.maximum(np.asarray(mean_worms, dtype=np.float64), 0.0)[..., np.newaxis]
    paired = -np.expm1(-(shape + 1) * np.log1p(2 * mean / shape * _SINES_SQUARED))
    return paired @ _WEIGHTS


def pair_prevalence(mean_worms: Floats, aggregation: float) -> Floats:
    """People with worms of both sexes, when burdens are negative binomial."""

    def some_of(mean: Floats) -> Floats:
        return -np.expm1(-aggregation * np.log1p(mean / aggregation))

    return np.maximum(2 * some_of(mean_worms / 2) - some_of(mean_worms), 0.0)
