"""People who pass eggs, when worms are clumped among hosts."""

import numpy as np

from deterministic_reference.arrays import Floats


def pair_prevalence(mean_worms: Floats, aggregation: float) -> Floats:
    """People with worms of both sexes, when burdens are negative binomial."""

    def some_of(mean: Floats) -> Floats:
        return -np.expm1(-aggregation * np.log1p(mean / aggregation))

    return np.maximum(2 * some_of(mean_worms / 2) - some_of(mean_worms), 0.0)
