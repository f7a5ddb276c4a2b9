"""Refresh the README's output and picture, the worked examples and the scenario reference."""

import tempfile
from pathlib import Path

from docs.tools import reference
from docs.tools.pages import DOCS, EXAMPLES, README
from docs.tools.picture import draw_run
from docs.tools.transcripts import as_in_a_clone, rerun

if __name__ == "__main__":
    reference.PAGE.write_text(reference.reference_page(), "utf-8")
    with tempfile.TemporaryDirectory() as folder, as_in_a_clone(Path(folder)):
        for page in (README, EXAMPLES):
            page.write_text(rerun(page.read_text("utf-8")), "utf-8")
        draw_run(Path("results/kenya-endgame"), DOCS / "kenya-endgame.png")
