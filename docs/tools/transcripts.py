"""Running a page's examples, and pasting in what they print.

A `console` block is one command and its output. A `python` block's output is the `text` block
after it.
"""

import io
import re
import shlex
import shutil
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path

from analysis.cli import main
from docs.tools.pages import BLOCK, DOCS

_COMMAND = re.compile(r"\$ (?:.*\\\n)*.*\n")


@contextmanager
def as_in_a_clone(folder: Path) -> Iterator[None]:
    """Work in `folder`, where the example files have the paths that the pages give."""
    shutil.copytree(DOCS / "examples", folder / "docs" / "examples")
    with chdir(folder):
        yield


def rerun(text: str, options: Sequence[str] = ()) -> str:
    """`text` with each example's output made afresh. Commands that simulate also get `options`."""
    printed: list[str] = []

    def renewed(block: re.Match[str]) -> str:
        language, code = block["language"], block["code"]
        if language == "console" and (command := _COMMAND.match(code)):
            code = command[0] + _output_of(command[0], options)
        elif language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(code, "example", "exec"), {"__name__": "example"})
            printed.append(output.getvalue())
        elif language == "text" and printed:
            code = printed.pop()
        return f"```{language}\n{code}```"

    return BLOCK.sub(renewed, text)


def _output_of(command: str, options: Sequence[str]) -> str:
    _, _, *arguments = shlex.split(command.replace("\\\n", ""))
    with redirect_stdout(io.StringIO()) as output:
        try:
            main([*arguments, *(() if arguments[0] == "calibrate" else options)])
        except SystemExit as stopped:
            if stopped.code:
                raise RuntimeError(f"exit code {stopped.code} from {command}") from None
    # The notes are long, and the pages say that they are left out.
    return re.sub(r"(^Note: .*\n)+\n?", "", output.getvalue(), flags=re.M)
