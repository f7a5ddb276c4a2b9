"""The delay equations, by the method of steps."""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate

from deterministic_reference.arrays import Floats
from deterministic_reference.fgs_hiv.equations import SIZE, State, slopes, starting_vector, treat
from deterministic_reference.fgs_hiv.start import start_of
from deterministic_reference.solution import Solution
from scenarios.clock import MONTHS_PER_YEAR, TICKS_PER_MONTH, TICKS_PER_YEAR, month_of, to_ticks
from scenarios.fgs_hiv.scenario import ADULTS, CHILDREN, MEN, WOMEN, FgsHivScenario
from scenarios.series import ALL, Series


class _Census:
    """The number of adults at every past time."""

    def __init__(self, monthly: Floats) -> None:
        self.times, self.adults = np.arange(1 - len(monthly), 1) / MONTHS_PER_YEAR, monthly

    def add(self, times: Floats, vectors: Floats) -> None:
        state = State.of(vectors)
        self.times = np.append(self.times, times)
        self.adults = np.append(self.adults, _total(state.women) + _total(state.men))

    def adults_at(self, past: float, now: float, adults_now: float) -> float:
        if past > self.times[-1]:
            return float(np.interp(past, [self.times[-1], now], [self.adults[-1], adults_now]))
        return float(np.interp(past, self.times, self.adults))


def solve(scenario: FgsHivScenario, name: str) -> Solution:
    strategy, start = scenario.strategy(name), start_of(scenario)
    horizon, rounds = to_ticks(scenario.years), strategy.rounds(scenario.years)
    switches = [tick for each in strategy.wash for tick in each.switch_ticks]
    stops = {*range(0, horizon, TICKS_PER_YEAR), *switches, *(tick for tick, _ in rounds), horizon}
    vector, census = starting_vector(start), _Census(start.past_adults)
    monthly = np.empty((SIZE, scenario.months + 1))
    for first, last in pairwise([0, *sorted(tick for tick in stops if tick <= horizon)]):
        if last > first:
            months = np.arange(first // TICKS_PER_MONTH + 1, month_of(last))
            times = np.append(months * TICKS_PER_MONTH, last) / TICKS_PER_YEAR
            contact = math.prod(1 - w.efficacy for w in strategy.wash if w.is_active(first))
            path = integrate.solve_ivp(
                slopes,
                (first / TICKS_PER_YEAR, times[-1]),
                vector,
                t_eval=times,
                args=(scenario, contact, census.adults_at),
                rtol=1e-6,
                atol=_tolerances(scenario),
            ).y
            census.add(times, path)
            monthly[:, months], vector = path[:, :-1], path[:, -1].copy()
        for coverage in (coverage for tick, coverage in rounds if tick == last):
            treat(vector, coverage, scenario.drug.cure_rate)
        if last % TICKS_PER_MONTH == 0:
            monthly[:, last // TICKS_PER_MONTH] = vector
    series = _outputs(scenario, State.of(np.maximum(monthly, 0)))
    return Solution(np.arange(scenario.months + 1) / MONTHS_PER_YEAR, series)


def _tolerances(scenario: FgsHivScenario) -> Floats:
    state = State.of(vector := np.full(SIZE, 1e-11 * scenario.population.size))
    state.snails[:] = state.apart[:] = 1e-11
    return vector


def _total(counts: Floats) -> Floats:
    return np.asarray(counts.reshape(-1, counts.shape[-1]).sum(axis=0))


def _share(part: Floats, people: Floats) -> Floats:
    """NaN for a group that has died out, whose remainder is only the solver's rounding."""
    return np.asarray(np.divide(part, people, out=np.full_like(part, np.nan), where=people > 0.01))


def _outputs(scenario: FgsHivScenario, state: State) -> dict[Series, Floats]:
    children, women, men = map(_total, state[:3])
    adults = women + men
    infected = _total(state.children[1]), _total(state.women[1]) + _total(state.men[1])
    if scenario.population.demography == "separate":
        infected = state.apart[0] * children, state.apart[1] * adults
    (neither, fgs), (hiv, both) = state.women.sum(axis=(0, 3))
    men_with_hiv = _total(state.men[:, 1])
    infections, infected_years, treated = np.diff(state.sums, prepend=0)
    odds_ratio = np.full_like(both, np.nan)
    np.divide(both * neither, fgs * hiv, out=odds_ratio, where=fgs * hiv > 0)
    values = {
        (ALL, "prevalence"): _share(infected[0] + infected[1], children + adults),
        (CHILDREN, "prevalence"): _share(infected[0], children),
        (ADULTS, "prevalence"): _share(infected[1], adults),
        (ALL, "infected_snails"): state.snails[0],
        (WOMEN, "fgs_prevalence"): _share(fgs + both, women),
        (ADULTS, "hiv_prevalence"): _share(hiv + both + men_with_hiv, adults),
        (WOMEN, "hiv_prevalence"): _share(hiv + both, women),
        (MEN, "hiv_prevalence"): _share(men_with_hiv, men),
        (WOMEN, "fgs_hiv_odds_ratio"): odds_ratio,
        (WOMEN, "treated_in_childhood"): _share(_total(state.women[:, :, :, 1]), women),
        (ALL, "people"): children + adults,
        (CHILDREN, "people"): children,
        (ADULTS, "people"): adults,
        (ALL, "hiv_infections"): infections,
        (ALL, "infected_years"): infected_years,
        (ALL, "children_treated"): treated,
    }
    return {Series(ALL, *key): value for key, value in values.items()}
