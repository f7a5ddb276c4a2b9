"""Equilibria. Given the miracidia, everything else has a closed form, so one root is sought."""

from dataclasses import dataclass

import numpy as np

from deterministic_reference.mating import mating_probability, pair_prevalence
from deterministic_reference.snail_sizes.rates import Batch, Rates
from scenarios.snail_sizes.people import Intensity, Worms

# Miracidia a litre among which roots are bracketed: six to a factor of ten.
_DENSITIES = np.logspace(-12, 18, 181)
_BISECTIONS = 42
# States in one array, since the mating probability takes much memory for each.
_AT_ONCE = 4_000


@dataclass(frozen=True)
class State:
    people: tuple[Batch, ...]
    """Shares that are susceptible, exposed, light, moderate and heavy; or the mean burden alone."""
    snails: dict[tuple[str, str], Batch]
    """Numbers, by size class and state."""
    miracidia: Batch
    cercariae: Batch

    def snails_in(self, *states: str) -> Batch:
        """All of them, if no state is named."""
        return sum(n for (_, state), n in self.snails.items() if state in states or not states)


def prevalence(rates: Rates, state: State) -> Batch:
    """People who pass eggs."""
    if isinstance(rates.infection, Worms):
        return pair_prevalence(state.people[0], rates.infection.aggregation)
    return sum(state.people[2:])


def _snail_life(rates: Rates, density: Batch) -> tuple[dict[tuple[str, str], Batch], Batch]:
    """The weeks that a newborn can expect in each class and state, and its offspring."""
    weeks: dict[tuple[str, str], Batch] = {}
    offspring: Batch = 0.0
    entering: tuple[Batch, ...] = (1.0, 0.0, 0.0, 0.0)
    for size in rates.sizes:
        force = size.contact * size.susceptibility * density
        dying, growth = size.infected_death_rate, size.growth
        castration = rates.castration_rate * size.is_adult
        susceptible = entering[0] / (size.death_rate + growth[0] + force)
        exposed = (entering[1] + force * susceptible) / (dying + growth[1] + rates.patency_rate)
        # A snail that matures while patent never breeds.
        patent_entering = entering[2] + (0.0 if size.is_adult else entering[3])
        patent = (patent_entering + rates.patency_rate * exposed) / (dying + growth[2] + castration)
        castrated = (entering[3] + castration * patent) / (dying + growth[2])
        in_states = (susceptible, exposed, patent, castrated)
        weeks |= {(size.name, s): time for s, time in zip(size.states, in_states, strict=False)}
        offspring = offspring + sum(f * t for f, t in zip(size.fecundity, in_states, strict=False))
        fertile, barren = (patent, castrated) if size.is_adult else (0.0, patent)
        entering = (
            growth[0] * susceptible,
            growth[1] * exposed,
            growth[2] * fertile,
            growth[2] * barren,
        )
    return weeks, offspring


def lifetime_offspring(rates: Rates) -> float:
    """Of an uninfected snail in empty water. Snails persist only if this is above 1."""
    return float(_snail_life(rates, 0.0)[1])


def weeks_by_intensity(rates: Rates, intensity: Intensity) -> list[float]:
    """That a newly exposed person can expect to spend lightly, moderately and heavily infected."""
    reaching = intensity.patency_rate / (intensity.patency_rate + rates.turnover_rate)
    return [
        reaching * each.share / (each.recovery_rate + rates.turnover_rate)
        for each in intensity.classes
    ]


def _people_under(rates: Rates, force: Batch) -> tuple[Batch, ...]:
    infection = rates.infection
    if isinstance(infection, Worms):
        return (force * infection.per_infection / (infection.death_rate + rates.turnover_rate),)
    latent = 1 / (infection.patency_rate + rates.turnover_rate)
    infected = weeks_by_intensity(rates, infection)
    susceptible = 1 / (1 + force * (latent + sum(infected)))
    return susceptible, *(force * susceptible * weeks for weeks in (latent, *infected))


def egg_output(rates: Rates, people: tuple[Batch, ...]) -> Batch:
    """Eggs a person a week."""
    infection = rates.infection
    if isinstance(infection, Worms):
        pairs = people[0] * mating_probability(people[0], infection.aggregation) / 2
        return infection.eggs_per_pair * pairs
    return sum(each.eggs * n for each, n in zip(infection.classes, people[2:], strict=True))


def _steady_at(rates: Rates, density: Batch) -> tuple[State, Batch]:
    """The state that miracidia held at `density` would give, and their hatching less their loss."""
    miracidia = density * rates.volume
    snails, cercariae, larvae = {}, 0.0 * miracidia, miracidia
    loss = rates.miracidia_death_rate
    if rates.sizes:
        weeks, offspring = _snail_life(rates, density)
        births = rates.capacity * (1 - 1 / np.maximum(offspring, 1.0)) / sum(weeks.values())
        snails = {key: births * time for key, time in weeks.items()}
        for size in rates.sizes:
            counts = [snails[size.name, state] for state in size.states]
            loss = loss + size.contact * sum(counts) / rates.volume
            cercariae = cercariae + size.shedding * sum(counts[2:]) / rates.cercariae_death_rate
        larvae = cercariae
    people = _people_under(rates, rates.infectivity * larvae / rates.volume)
    surplus = rates.hatching * rates.people * egg_output(rates, people) - loss * miracidia
    return State(people, snails, miracidia, cercariae), surplus


def disease_free(rates: Rates) -> State:
    return _steady_at(rates, 0.0)[0]


def endemic(rates: Rates) -> State:
    """The equilibrium with most miracidia. Where infection can't last, that is the one without."""
    return _steady_at(rates, _root(rates, highest=True))[0]


def most_infected(rates: Rates) -> tuple[Batch, ...]:
    """The people's steady state under the most larvae that any supply of miracidia could give."""
    people = _steady_at(rates, _DENSITIES)[0].people
    worst = np.argmax(people[0] if isinstance(rates.infection, Worms) else -people[0])
    return tuple(values[worst] for values in people)


def breakpoint_worms(rates: Rates) -> Batch:
    """The burden of the unstable equilibrium, below which worms can't find mates enough; or 0."""
    return _steady_at(rates, _root(rates, highest=False))[0].people[0]


def _root(rates: Rates, *, highest: bool) -> Batch:
    """The highest or the lowest density at which miracidia replace themselves; 0 if none."""
    batch = np.asarray(_steady_at(rates, 1.0)[1])
    order = _DENSITIES[::-1] if highest else _DENSITIES
    count = min(1 + batch.size * len(order) // _AT_ONCE, len(order))
    pieces = np.array_split(order.reshape(-1, *[1] * batch.ndim), count)
    growing = np.concatenate([_steady_at(rates, piece)[1] > 0 for piece in pieces])
    first = growing.argmax(axis=0)
    inside, outside = order[first], order[np.maximum(first - 1, 0)]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        grows = _steady_at(rates, middle)[1] > 0
        inside, outside = np.where(grows, middle, inside), np.where(grows, outside, middle)
    return np.where(growing.any(axis=0), inside, 0.0)
