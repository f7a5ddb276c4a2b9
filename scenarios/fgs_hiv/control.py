"""Praziquantel for children, and water, sanitation and health education."""

from scenarios.base import BaseStrategy
from scenarios.fgs_hiv.biology import SUPPLEMENT
from scenarios.fields import Section, Share, setting
from scenarios.schedule import MAX_ENTRIES, Period, Schedule


class Drug(Section):
    cure_rate: Share = setting(
        0.75, "Infected children cured by a dose", unit="share of those treated", source=SUPPLEMENT
    )


class Mda(Schedule):
    """Rounds of praziquantel for children."""

    coverage: Share = setting(0.8, "Children treated", unit="share of children", source=SUPPLEMENT)


class Wash(Period):
    """Water, sanitation and health education for everyone. Entries that overlap multiply."""

    efficacy: Share = setting(
        0.3,
        "Cut in transmission, both to and from snails (π)",
        unit="share",
        source="assumed: inside the paper's range of 0.1 to 0.7",
    )


class Strategy(BaseStrategy):
    mda: tuple[Mda, ...] = setting((), "Praziquantel for children", max_length=MAX_ENTRIES)
    wash: tuple[Wash, ...] = setting(
        (), "Water, sanitation and health education", max_length=MAX_ENTRIES
    )

    def rounds(self, years: float) -> list[tuple[int, float]]:
        """The tick and coverage of every round, in order of time."""
        return sorted((tick, mda.coverage) for mda in self.mda for tick in mda.ticks(years))
