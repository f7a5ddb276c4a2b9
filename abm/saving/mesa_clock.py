"""Mesa's own count of steps and time. From Mesa 3.5, each step is an event on the model's list."""

import math
from typing import Any

from abm.saving.tables import Tree
from scenarios.errors import InputError


def store(model: Any) -> Tree:
    if not hasattr(model, "_default_schedule"):
        return {"steps": model.steps, "time": float(model.steps)}
    next_step = model._default_schedule._current_event
    waiting = [each for each in model._event_list._events if not each.CANCELED]
    if any(each is not next_step for each in waiting) or len(model._event_generators) > 1:
        raise InputError(
            "Events from `schedule_event` or `schedule_recurring` can't be saved, since they "
            "hold code. Do their work in `step`, or schedule them after loading."
        )
    return {"steps": model.steps, "time": float(model.time)}


def restore(model: Any, saved: Tree) -> None:
    model.steps = int(saved["steps"])
    if hasattr(model, "time"):
        model.time = float(saved["time"])
    if hasattr(model, "_default_schedule"):
        model._default_schedule._current_event.time = math.floor(saved["time"]) + 1.0
