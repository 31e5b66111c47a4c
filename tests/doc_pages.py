"""Read the pages of the manual, and follow their examples as a reader would.

- A `python` block is executed, in one namespace for the page.
- A `c` block is compiled under the sanitizers and run, and must print the next block.
- A `toml` block with a [box] is loaded. If its first line is `# NAME.toml`, it is saved as that.
- A `greenbd` line in any other block is run, if it needs no server and the page provides its input.

The line `<!-- not run -->` above a block exempts it.
"""

import re
import shlex
import shutil
import sys
from contextlib import chdir
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from c_programs import SANITIZERS, build, run
from markdown_it import MarkdownIt

from greenbd.cli import main
from greenbd.simulator import load_model

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_RUN = "<!-- not run -->"
_SHELLS = ("", "bash", "console", "sh", "shell")
_READERS = ("check", "export", "import", "plot", "run")


class Block(NamedTuple):
    language: str
    text: str
    line: int
    runs: bool


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page):
    return [span for token in tokens(page) for span in token.children or ()]


def blocks(page):
    return [
        Block(token.info, token.content, token.map[0] + 1, not _exempts(before))
        for before, token in pairwise([None, *tokens(page)])
        if token.type in ("fence", "code_block")
    ]


def _exempts(token):
    return token is not None and token.content.strip() == NOT_RUN


def commands(block):
    """The arguments of each `greenbd` command, up to any pipe or redirection."""
    if block.language not in _SHELLS:
        return []
    lines = re.findall(r"^(?:\$ )?greenbd (.*)", block.text.replace("\\\n", " "), re.MULTILINE)
    return [
        list(takewhile(lambda word: word not in (">", "|", "&", "&&"), words))
        for words in (shlex.split(line, comments=True) for line in lines)
    ]


def greenbd(*arguments):
    """Run the command line in this process, and require that it succeeds."""
    with patch.object(sys, "argv", ["greenbd", *map(str, arguments)]):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, f"{shlex.join(sys.argv)} ended with status {stop.code}"


def can_run(arguments):
    line = " ".join(arguments)
    if re.search(r"^serve|^tables (build|verify)|--scheduler|://|(^| )\[", line):
        return False
    if arguments[0] in _READERS:
        return arguments[1].startswith(("examples/", "-")) or Path(arguments[1]).exists()
    return True


def follow(page, folder):
    """Work through a page in `folder`. Returns the commands that could not be run."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    namespace, passed_over = {"__name__": "__main__"}, []
    with chdir(folder):
        for block in (block for block in blocks(page) if block.runs):
            if block.language == "python":
                exec(compile("\n" * block.line + block.text, page, "exec"), namespace)
            elif block.language == "c":
                _run_c(block, next(after for after in blocks(page) if after.line > block.line))
            elif block.language == "toml" and "[box]" in block.text:
                _load(block)
            for arguments in commands(block):
                if can_run(arguments):
                    greenbd(*arguments)
                else:
                    passed_over.append(arguments)
    return passed_over


def _run_c(block, output):
    Path("block.c").write_text(block.text, encoding="utf-8")
    done = run(build(Path.cwd(), "block.c", *SANITIZERS))
    assert (done.returncode, done.stdout, done.stderr) == (0, output.text, "")


def _load(block):
    named = re.match(r"# (\w+\.toml)\n", block.text)
    path = Path(named[1] if named else f"line-{block.line}.toml")
    path.write_text(block.text, encoding="utf-8")
    load_model(path)
