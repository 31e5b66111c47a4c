"""Parses a model file, and explains the slips that people make in TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import ModelError
from .text import read_text

_HINTS = (
    (r"[“”‘’„]", 'use straight quotes (") in place of curly ones'),
    (r"=\s*[-+−]?\d+,\d", "a decimal comma or a thousands separator; write 1.5 or 1500"),
    (r"\d,0\d", "a decimal comma or a thousands separator; write 1.05 or 1050"),
    (r"=\s*\d{1,3}([ ']\d{3})+\s*(#|$)", "a thousands separator; write the digits together"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.\s*([,\]#eE]|$)", "write a digit on both sides of the point"),
    (r"[=\[,]\s*[−–]", "use a plain minus sign (-)"),
    (r"=\s*(True|False|TRUE|FALSE|Inf|INF|Infinity)\b", "write true, false or inf in lower case"),
    (r"=\s*\[?\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*[^\s\d.,\]#eE_]", 'quote a unit, as in "10 um"'),
    (r"=\s*(?!true|false|inf)[^\W\d]", 'put text in quotes, as in "auto"'),
    (r"^\s*\[species\.[^\"']*[^\w\"'.\]\s-]", 'quote such a name, as in [species."A*"]'),
    (r"^\s*\[species\.[^\"']*[^\x00-\x7f]", 'quote such a name, as in [species."Gα"]'),
    (r"^\s*\[(reactions|forces)\]", "each one needs double brackets, as in [[reactions]]"),
    (r"^\s*\w+\s*:", "write key = value"),
)
# [1,5, 2] is valid TOML, and would turn a 2D box into a 3D one.
_SIZE = re.compile(r"^[ \t]*(?:box\.)?size\s*=\s*\[([\d\s,]*)\]", re.MULTILINE)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ModelError(f"{path}: brackets are nested too deeply") from None
    except ValueError as error:
        raise ModelError(f"{path}: {_explain(str(error), text)}") from None
    size = _SIZE.search(text)
    if size and re.search(r"\d,\d\d?\b", size[1]) and re.search(r",\s+\d", size[1]):
        raise ModelError(
            f"{path}: box.size: [{size[1]}] may hold a decimal comma; "
            "use a point for decimals, and a space after every comma"
        )
    return document


def _explain(message: str, text: str) -> str:
    if re.search(r"^\s*(dim|difc|boundaries)\s+[^=\s]", text, re.MULTILINE):
        return "this is not TOML but looks like a Smoldyn file; convert it with `greenbd import`"
    place = re.search(r"line (\d+)", message)
    if place is None:
        return f"not valid TOML: {message}"
    line = text.split("\n")[int(place[1]) - 1].strip()[:200]
    hint = next((f"\n  {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    if "overwrite" in message:
        hint = "\n  this key is given twice"
    return f"not valid TOML: {message}\n    {line!r}{hint}"
