"""What every family's run on its kernel offers, to the Mesa model and to ensembles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from scenarios.series import Series

Review = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Given the rows of those whom a round targets and who is willing, says who takes the dose."""


class MonthlySimulation(ABC):
    """Tables for one scenario and strategy, which `begin` refills for each replicate."""

    scenario: Any
    strategy: Any
    series: list[Series]
    review_choices: Review | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Machine code can't be copied, and is found again when next needed."""
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    @property
    @abstractmethod
    def month(self) -> int: ...

    @property
    @abstractmethod
    def time(self) -> float:
        """Years."""

    @abstractmethod
    def begin(self, seed: int, replicate: int) -> None: ...

    @abstractmethod
    def run_to(self, month: int) -> None:
        """Run to the end of `month`, including any rounds at that moment."""

    @abstractmethod
    def people_changed(self) -> None:
        """Call after writing to people, so that the lists and sums follow."""

    @abstractmethod
    def settle(self) -> None:
        """Bring the lists and sums up to date, without moving the clock or giving a round."""

    @abstractmethod
    def history(self) -> np.ndarray:
        """[month, series], for time 0 and every month that has ended."""

    @abstractmethod
    def observe(self) -> np.ndarray:
        """Every series at this moment, after any writes. The array may be reused."""
