"""What the agents of every family share: a row of the kernel's tables, and checked writes."""

import numbers
from collections.abc import Sequence
from typing import Any

import mesa

from scenarios.errors import InputError, suggest


class RowAgent(mesa.Agent):
    def __init__(self, model: Any, row: int = 0) -> None:
        self._row, self._simulation = row, model._simulation
        super().__init__(model)

    def step(self) -> None:
        """Called at the start of every month."""

    def remove(self) -> None:
        raise NotImplementedError(
            "Births and deaths are the model's own, so agents can't be removed. "
            "Clear a person or a patch of infection instead."
        )


def whole_number(name: str, value: Any, most: int) -> int:
    if not _is_within(value, most) or value % 1:
        raise InputError(f"{name} = {value!r}: must be a whole number from 0 to {most:,}.")
    return int(value)


def number(name: str, value: Any, most: int) -> float:
    if not _is_within(value, most):
        raise InputError(f"{name} = {value!r}: must be a number from 0 to {most:,}.")
    return float(value)


def _is_within(value: Any, most: int) -> bool:
    return isinstance(value, numbers.Real) and not (value < 0) and value <= most


def true_or_false(name: str, value: Any) -> bool:
    """Text is refused, since "no" would count as true."""
    if value not in (0, 1):
        raise InputError(f"{name} = {value!r}: must be True or False.")
    return bool(value)


def position_of(name: str, value: Any, choices: Sequence[str]) -> int:
    if value not in choices:
        raise InputError(f"{name} = {value!r} is not known. {suggest(str(value), choices)}")
    return choices.index(value)
