"""`greenbd example`."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..tablegen import GreenbdError
from .view_options import Overwrite

_FOLDER = Path(__file__).parents[1] / "examples"


def example(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Without it, list the examples.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The model file to write. Without it, print the model."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the example models, or give one to start from."""
    examples = {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}
    if name is None and output is None:
        for stem, path in examples.items():
            print(f"{stem:<{max(map(len, examples))}}  {_first_sentence(path)}")
        print("\nTo save one: greenbd example binding -o binding.toml")
        return
    chosen = examples.get((name or "").lower().removesuffix(".toml"))
    if chosen is None:
        fault = "name the example to write" if name is None else f"there is no example {name!r}"
        raise GreenbdError(f"{fault}; choose from {', '.join(examples)}")
    if output is None:
        sys.stdout.buffer.write(chosen.read_bytes())
        return
    from ..simulator.views.files import new_file

    with new_file(output, overwrite) as draft:
        draft.write_bytes(chosen.read_bytes())
    print(f"Wrote {output}.")


def _first_sentence(path: Path) -> str:
    text = path.read_text(encoding="utf-8").removeprefix("# ").replace("\n# ", " ")
    return re.split(r"[.:]\s|\n|, which", text)[0]
