"""The people's equations, in classes of intensity or as a mean burden, and what a round does."""

import numpy as np

from deterministic_reference.arrays import Floats
from deterministic_reference.mating import mating_probability, pair_prevalence
from scenarios.snail_sizes.people import INTENSITIES, Drug, Intensity, Worms

# Groups are merged when their burdens are within this ratio, or negligible beside the mean.
_MERGED_WITHIN = 1.25
_NEGLIGIBLE = 1e-3


class IntensityClasses:
    """The state is the shares that are susceptible, exposed, light, moderate and heavy."""

    def __init__(self, intensity: Intensity, turnover_rate: float) -> None:
        self._eggs = np.array([0, 0, *(each.eggs for each in intensity.classes)])
        # [to, from]
        self._flows = np.zeros((5, 5))
        self._flows[0, 1:] = turnover_rate
        self._flows[0, 2:] += [each.recovery_rate for each in intensity.classes]
        self._flows[2:, 1] = [intensity.patency_rate * each.share for each in intensity.classes]
        self._flows -= np.diag(self._flows.sum(axis=0))

    def slopes(self, shares: Floats, force: float) -> Floats:
        slopes = self._flows @ shares
        slopes[0] -= force * shares[0]
        slopes[1] += force * shares[0]
        return slopes

    def eggs(self, shares: Floats, week: float) -> float:
        return float(self._eggs @ shares)

    def treat(self, shares: Floats, week: float, coverage: float, drug: Drug) -> None:
        cured = coverage * drug.cure_rate * shares[2:]
        shares[2:] -= cured
        shares[0] += cured.sum()

    def outputs(self, shares: Floats, week: float) -> dict[str, float]:
        return {
            "prevalence": shares[2:].sum(),
            "latent_prevalence": shares[1],
            **{f"{name}_prevalence": n for name, n in zip(INTENSITIES, shares[2:], strict=True)},
        }


class MeanBurden:
    """The state is the mean burden, W.

    A round that misses some people leaves burdens more clumped than one negative binomial. So
    May's formula is applied to each group with a like history of doses. Every group obeys the
    same linear equation as W, so its offset from W only decays, and needn't be integrated.
    """

    def __init__(self, worms: Worms, turnover_rate: float) -> None:
        self._worms, self._loss = worms, worms.death_rate + turnover_rate
        self._shares, self._offsets, self._since = np.ones(1), np.zeros(1), 0.0

    def _burdens(self, mean: Floats, week: float) -> Floats:
        decay = np.exp(-self._loss * (week - self._since))
        return np.maximum(mean[0] + self._offsets * decay, 0.0)

    def slopes(self, mean: Floats, force: float) -> Floats:
        return self._worms.per_infection * force - self._loss * mean

    def eggs(self, mean: Floats, week: float) -> float:
        burdens = self._burdens(mean, week)
        pairs = burdens * mating_probability(burdens, self._worms.aggregation) / 2
        return float(self._worms.eggs_per_pair * (self._shares @ pairs))

    def treat(self, mean: Floats, week: float, coverage: float, drug: Drug) -> None:
        burdens = np.outer([1, drug.worm_survival], self._burdens(mean, week)).ravel()
        shares = np.outer([1 - coverage, coverage], self._shares).ravel()
        burdens, shares = burdens[shares > 0], shares[shares > 0]
        mean[0] = shares @ burdens
        relative = np.maximum(burdens / (mean[0] or 1.0), _NEGLIGIBLE)
        _, group = np.unique(np.log(relative) // np.log(_MERGED_WITHIN), return_inverse=True)
        self._shares = np.bincount(group, shares).astype(np.float64)
        self._offsets = np.bincount(group, shares * burdens) / self._shares - mean[0]
        self._since = week

    def outputs(self, mean: Floats, week: float) -> dict[str, float]:
        paired = pair_prevalence(self._burdens(mean, week), self._worms.aggregation)
        return {"prevalence": self._shares @ paired, "mean_worms": mean[0]}
