"""Finding the pages of the manual, and the code in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
DOCS = ROOT / "docs"
README = ROOT / "README.md"
EXAMPLES = DOCS / "examples.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]

BLOCK = re.compile(r"^```(?P<language>\w+)\n(?P<code>.*?)^```$", re.S | re.M)


def blocks_in(text: str, language: str) -> list[str]:
    return [each["code"] for each in BLOCK.finditer(text) if each["language"] == language]


def commands_in(text: str) -> list[str]:
    """Every `schisto` command that has a line of its own, or is quoted in a sentence."""
    text = re.sub(r" *\\\n *", " ", text)
    lines = re.findall(r"^(?:    |\$ )?(schisto [^#>\n]+)", text, re.M)
    quoted = re.findall(r"`(schisto [^`>]+)[^`]*`", text)
    return [" ".join(each.split()) for each in (*lines, *quoted)]


def sections_of(text: str) -> dict[str, str]:
    """Each second-level heading, with what is under it."""
    _, *parts = re.split(r"^## (.*)\n", text, flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))
