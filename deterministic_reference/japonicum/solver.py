"""The equations' monthly outputs."""

import numpy as np

from deterministic_reference.japonicum.equations import Trajectory, integrate, pairs_curve
from deterministic_reference.japonicum.rates import rates_of
from deterministic_reference.mating import pair_prevalence
from deterministic_reference.solution import Solution
from scenarios.clock import MONTHS_PER_YEAR
from scenarios.errors import InputError
from scenarios.japonicum.biology import MAX_MEAN_WORMS, OCCUPATIONS
from scenarios.japonicum.calendar import DAYS_PER_YEAR
from scenarios.japonicum.scenario import JaponicumScenario
from scenarios.series import ALL, Series


def solve(scenario: JaponicumScenario, strategy: str) -> Solution:
    path = integrate(scenario, scenario.strategy(strategy), rates_of(scenario))
    _refuse_runaway(scenario, strategy, path)
    ends = slice(None, None, scenario.numerics.steps_per_month)
    worms, aggregation = path.worms[ends], scenario.worms.aggregation
    by_occupation = {
        "prevalence": pair_prevalence(worms, aggregation),
        "mean_worms": worms,
        "mean_eggs": scenario.eggs.per_pair * pairs_curve(aggregation)(worms),
        "doses": np.diff(path.doses.cumsum(axis=0)[ends], axis=0, prepend=0),
    }
    sizes = [each.size for each in scenario.occupations.each]
    series = {
        Series(ALL, ALL, metric): np.average(values, axis=1, weights=sizes)
        for metric, values in by_occupation.items()
    }
    for name in scenario.present:
        for metric, values in by_occupation.items():
            series[Series(ALL, name, metric)] = values[:, OCCUPATIONS.index(name)]
    snails = {"exposed": np.maximum(path.infected - path.patent, 0), "patent": path.patent}
    for stage, density in snails.items():
        series[Series(ALL, ALL, f"{stage}_snails")] = density[ends] / scenario.snails.density
    return Solution(np.arange(scenario.months + 1) / MONTHS_PER_YEAR, series)


def _refuse_runaway(scenario: JaponicumScenario, strategy: str, path: Trajectory) -> None:
    present = [each.size > 0 for each in scenario.occupations.each]
    limits = {
        "infected snails outnumber all snails": path.infected > scenario.snails.density,
        f"the mean burden passes {MAX_MEAN_WORMS:,} worms": (
            path.worms[:, present].max(axis=1) > MAX_MEAN_WORMS
        ),
    }
    passed = [(int(steps.argmax()), what) for what, steps in limits.items() if steps.any()]
    if passed:
        step, what = min(passed)
        raise InputError(
            f"years = {scenario.years:g}: under {strategy!r}, {what} in year "
            f"{step * scenario.step_days / DAYS_PER_YEAR:.1f}, so the results would mean nothing. "
            "Shorten years, weaken transmission, or limit its growth with worms.crowding."
        )
