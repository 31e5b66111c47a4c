"""Opens an SBML document, and refuses one that is faulty or needs a package."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from ...model.problems import Problems

# libsbml recurses, and would crash the interpreter far beyond this.
DEEPEST = 300
_HARMLESS = ("layout", "render", "groups", "l3v2extendedmath")
_OF_DRAWINGS = re.compile(r"[Pp]ackage '?(layout|render)(_L2)?\b")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")


def open_document(text: str, problems: Problems) -> Any:
    """The document, at level 2 or 3, unless there are problems."""
    # The text is decoded by now, whatever encoding it declares.
    text = '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub("", text)
    with problems.at(""):
        _check_xml(text)
    if problems.found:
        return None
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _OF_DRAWINGS.search(error.getMessage()):
            detail = re.sub(r"(?s).*Reference:[^\n]*\n(?=.*\w)", "", error.getMessage())
            problems.add(f"line {error.getLine()}", f"invalid SBML: {' '.join(detail.split())}")
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        if name not in _HARMLESS and document.getLevel() == 3 and _is_used(plugin, text):
            remedy = "flatten the model first" if name == "comp" else "only core SBML converts"
            problems.add("", f"it uses the SBML package {name}; {remedy}")
    if not problems.found and document.getModel() is None:
        problems.add("", "it holds no model")
    ancient = not problems.found and document.getLevel() == 1
    if ancient and not document.setLevelAndVersion(2, 1, False):
        problems.add("", "libsbml cannot raise it from level 1; save it at level 2 or 3")
    return document


def _is_used(plugin: Any, text: str) -> bool:
    """Some programs declare a package in every file. Then only `required` has its prefix."""
    prefix, uri = re.escape(plugin.getPrefix()), plugin.getURI()
    used = re.search(rf"[<\s]{prefix}:(?!required\b|strict\b)", text)
    return bool(used) or not prefix or text.count(uri) > 1


def _check_xml(text: str) -> None:
    parser, depth = expat.ParserCreate(), 0

    def enter(name: str, _: Any) -> None:
        nonlocal depth
        if depth == 0 and name.rpartition(":")[2] != "sbml":
            raise ValueError(f"it is XML, but its root is <{name[:40]}>, not <sbml>")
        depth += 1
        if depth > DEEPEST:
            raise ValueError(f"its elements are nested over {DEEPEST} deep, which is the limit")

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_: Any) -> None:
        raise ValueError("it declares XML entities, which SBML does not allow; write them out")

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError(f"it is not well-formed XML ({error}), and so not SBML") from None
