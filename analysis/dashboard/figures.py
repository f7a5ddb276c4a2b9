"""The dashboard's three figures, in the style of the reports."""

import threading
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from abm.dashboard.watching import Frame
from analysis.report import drawing
from analysis.report.drawing import BLACK, BLUE
from analysis.report.page import Picture
from analysis.report.time_plots import TIME_LABEL
from scenarios.clock import MONTHS_PER_YEAR

MOST_PLACES = 6
_HEIGHT = 3.1
_SNAIL_CLASSES: dict[str, Any] = {
    "Susceptible": {"facecolor": "white"},
    "Exposed": {"facecolor": "#9cc5df"},
    "Patent": {"facecolor": BLACK},
}
# Matplotlib's style and fonts are shared by all threads, and each open page has its own thread.
_DRAWING = threading.Lock()


def pictures(frame: Frame, reference: np.ndarray | None) -> list[Picture]:
    with _DRAWING, drawing.styled():
        return [_prevalence(frame, reference), _people(frame), _snails(frame)]


def _plot(share_of_width: float, height: float, left: float = 0.7) -> tuple[Figure, Axes]:
    """Margins are fixed, in inches, since fitting them is slow and would make the axes jump."""
    width = share_of_width * drawing.WIDTH
    figure = Figure((width, height), dpi=130)
    box = (left / width, 0.5 / height, 1 - (left + 0.2) / width, 1 - 0.85 / height)
    axes = figure.add_axes(box)
    axes.locator_params(nbins=5)
    return figure, axes


def _key_above(axes: Axes) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        markerscale=1.5,
        borderaxespad=0,
        columnspacing=1.0,
    )


def _prevalence(frame: Frame, reference: np.ndarray | None) -> Picture:
    figure, axes = _plot(1, 2.5)
    time = np.arange(frame.scenario.months + 1) / MONTHS_PER_YEAR
    axes.plot(
        time[: frame.month + 1],
        100 * frame.prevalence,
        color=BLUE,
        marker="o",
        markevery=[-1],
        markersize=5,
        clip_on=False,
        label="This run",
    )
    caption = "Prevalence at all ages. "
    if reference is None:
        caption += "The equations have not been solved yet."
    else:
        dashes = (0, (3, 3))
        axes.plot(time, 100 * reference, color=BLACK, ls=dashes, lw=1, label="The equations")
        caption += "A run can reach 0; the equations never do."
        if np.isnan(reference).any():
            caption += " They stop at test and treat, which they can't follow in this scenario."
        elif frame.scenario.strategies[0].phases:
            caption += " They decide by each survey's expected result, so a run may part from them."
    axes.set(xlabel=TIME_LABEL, ylabel="Prevalence (%)", xlim=(0, time[-1]))
    drawing.same_scale_from_zero([axes])
    _key_above(axes)
    return drawing.picture(figure, caption)


def _people(frame: Frame) -> Picture:
    figure, axes = _plot(0.6, _HEIGHT)
    scenario, people = frame.scenario, frame.people
    network, unit, never = scenario.network(), scenario.worms.step, people["never_treated"]
    # Each person keeps one offset, so that a mark moves only when its person changes.
    across, upward = np.random.default_rng(0).uniform(-0.4, 0.4, (2, len(never)))
    if 1 < len(network.villages) <= MOST_PLACES:
        place = people["village"] + across
        names = [
            drawing.wrapped(each.name, 60 // len(network.villages)) for each in network.villages
        ]
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.5, len(names) - 0.5)
    else:
        place = people["age"]
        nominal = "" if scenario.population.ageing == "calendar" else ", nominal within each group"
        axes.set(xlabel=f"Age (years{nominal})", xlim=(0, scenario.population.max_age))
    burden = people["worms"] + unit * upward
    marks: Any = {"linestyle": "none", "rasterized": True}
    others: Any = {
        "marker": ".",
        "markersize": 3,
        "markeredgewidth": 0,
        "color": BLUE,
        "alpha": 0.6,
    }
    crosses: Any = {"marker": "x", "markersize": 3.5, "markeredgewidth": 0.7, "color": "#8a3400"}
    axes.plot(place[never], burden[never], **marks, **crosses, zorder=3, label="Never treated")
    axes.plot(place[~never], burden[~never], **marks, **others, label="Others")
    _burden_axis(axes, unit, people["worms"].max())
    _key_above(axes)
    drawn = "" if len(never) == network.people else f" in a random sample of {len(never):,}"
    caption = f"A mark for each person{drawn}, spread a little to show them all."
    if worms := people["worms"].sum():
        caption += (
            f" The never treated are {never.mean():.0%} of them and carry "
            f"{people['worms'][never].sum() / worms:.0%} of their worms."
        )
    return drawing.picture(figure, caption)


def _burden_axis(axes: Axes, unit: int, most: int) -> None:
    """The top moves in powers of ten, so that it seldom moves."""
    top = 10 ** int(np.ceil(np.log10(max(most + unit, 10 * unit, 100))))
    axes.set_yscale("symlog", linthresh=unit, linscale=0.45)
    axes.set(ylim=(-0.5 * unit, top), ylabel="Burden (worms, log scale)")
    powers = [10**power for power in range(len(str(top))) if 10**power >= 2 * unit]
    axes.yaxis.set_major_locator(FixedLocator([0, unit, *powers]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_locator(NullLocator())


def _snails(frame: Frame) -> Picture:
    network = frame.scenario.network()
    figure, axes = _plot(0.4, _HEIGHT, left=0.2 if network.is_single_site else 0.95)
    shares = 100 * frame.snails / [[patch.capacity] for patch in network.patches]
    rows = np.sort(np.argsort(-shares[:, 1:].sum(axis=1), kind="stable")[:MOST_PLACES])
    for kind, (label, look) in enumerate(_SNAIL_CLASSES.items()):
        at = np.arange(len(rows)) + 0.28 * (kind - 1)
        bars = axes.barh(at, shares[rows, kind], 0.25, label=label, edgecolor=BLACK, lw=0.6, **look)
        axes.bar_label(
            bars, [f"{count:,}" for count in frame.snails[rows, kind]], padding=3, size=8
        )
    names = [drawing.wrapped(network.patches[row].name, 11) for row in rows]
    axes.set_yticks(*(([], []) if network.is_single_site else (range(len(rows)), names)))
    axes.set(xlabel="Snails (% of capacity)", ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlim(0, max(100, 1.2 * shares[rows].max()))
    figure.legend(
        loc="upper right", ncols=3, handlelength=1.2, columnspacing=1.0, borderaxespad=0.3
    )
    which = "The snail patch" if len(network.patches) == 1 else "Snail patches"
    if len(rows) < len(network.patches):
        which = f"The {len(rows)} most infected of {len(network.patches):,} snail patches"
    return drawing.picture(figure, f"{which}, with counts. Only patent snails infect people.")
