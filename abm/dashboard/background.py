"""Slow work off the page's thread, whose result is only ever shown for the input it came from."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import solara

from scenarios.errors import InputError

Value = TypeVar("Value")


class AbandonedError(Exception):
    """Raised inside work whose result nobody wants any more."""


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Value]):
    """Neither a value nor a problem means that the work is still going on."""

    value: Value | None = None
    problem: str = ""


def use_outcome(work: Callable[[threading.Event], Value | None], of: object) -> Outcome[Value]:
    """Do `work` anew whenever `of` changes. Its event is set once it has been superseded."""
    ticket = solara.use_memo(object, [of])

    def attempt(superseded: threading.Event) -> tuple[object, Outcome[Value]]:
        try:
            return ticket, Outcome(work(superseded))
        except AbandonedError:
            return ticket, Outcome()
        except InputError as error:
            return ticket, Outcome(problem=str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("The dashboard met an unexpected error.")
            return ticket, Outcome(problem=f"Unexpected error: {error!r}")

    # Solara's own way to cancel traces every line, and could stop Numba anywhere.
    latest = solara.use_thread(attempt, [ticket], intrusive_cancel=False).value
    return latest[1] if latest and latest[0] is ticket else Outcome()
