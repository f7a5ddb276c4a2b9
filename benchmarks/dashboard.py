"""Seconds that the dashboard takes to step 5,000 people a month, and to draw them."""

from statistics import median
from time import perf_counter

from abm.dashboard.watching import WatchedModel
from analysis.dashboard.figures import pictures
from analysis.dashboard.studio import reference
from scenarios import load_scenario


def main() -> None:
    scenario = load_scenario("kenya-endgame").only(["20-years"])
    model, equations = WatchedModel(scenario), reference(scenario)
    stepping, drawing = [], []
    for _ in range(60):
        began = perf_counter()
        model.step()
        stepped = perf_counter()
        pictures(model.frame(), equations)
        stepping.append(stepped - began)
        drawing.append(perf_counter() - stepped)
    print(f"A month: {median(stepping):.4f} s. The three figures: {median(drawing):.2f} s.")


if __name__ == "__main__":
    main()
