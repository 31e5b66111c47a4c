"""Reads the parameters, functions, species, groups and reactions of a .net file."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from ...model.problems import Problems, shown
from ..networks.network import Formula, Network, Reaction, Species, listed
from ..networks.options import ITEM, LITRE, Options, define
from .expressions import parse

_READ = ("parameters", "functions", "species", "groups", "reactions")
# What the network was generated from. Its species and rates have taken all of that in.
_SOURCES = (
    *("molecule types", "seed species", "observables", "reaction rules", "reactions text"),
    *("compartments", "energy patterns"),
)
_SETTINGS = re.compile(r"(version|setOption|setModelName|substanceUnits)\s*\(.*\)\s*;?")
_ENTRY = re.compile(r"(?:(?P<index>\d{1,9})\s+)?(?P<rest>.*)", re.ASCII)
_DEFINITION = re.compile(r"([A-Za-z_]\w*)(?:\(([\w,\s]*)\))?(?:\s*=\s*|\s+)(.+)", re.ASCII)
_FIXED = re.compile(r"^(@\w+::?)?\$")
_NAMED_LAW = re.compile(r"(?:(\S+)\*)?(Ele|Sat|MM|Hill)\s+(.+)")


class Line(NamedTuple):
    place: str
    number: int | None
    text: str
    comment: str


def read_net(text: str, path: Path, options: Options, problems: Problems) -> Network:
    blocks = _blocks(text, problems)
    if "reactions" not in blocks or "species" not in blocks:
        problems.found.clear()
        problems.add(
            "",
            "it lacks a block of species or of reactions. If it is a BNGL model, have BioNetGen "
            "run generate_network(), and import the .net file that this writes",
        )
    problems.raise_any(str(path))
    reader = _Reader(Network(f"the BioNetGen network {path.name}"), blocks, options)
    for name in _READ:
        for line in blocks.get(name, ()):
            with problems.at(line.place):
                getattr(reader, name)(line)
        problems.raise_any(str(path))
    define(
        reader.network, [_name(line) for line in blocks.get("parameters", ())], options, problems
    )
    _set_units(reader.network, options, text, problems)
    return reader.network


def _blocks(text: str, problems: Problems) -> dict[str, list[Line]]:
    blocks: dict[str, list[Line]] = defaultdict(list)
    inside, carried = None, ""
    for number, whole in enumerate(text.split("\n"), 1):
        line, _, comment = (part.strip() for part in whole.partition("#"))
        line, carried = carried + line, ""
        edge, name = (*line.replace("_", " ").split(None, 1), "", "")[:2]
        name = " ".join(name.split())
        if line.endswith("\\"):
            carried = line[:-1] + " "
        elif not line or (edge in ("begin", "end") and name == "model"):
            continue
        elif inside is None and edge == "begin":
            inside = name
            blocks.setdefault(name, [])
            if name not in _READ + _SOURCES:
                problems.add(f"line {number}", f"the block {shown(name)} is not supported")
        elif (edge, name) == ("end", inside):
            inside = None
        elif inside is not None and (entry := _ENTRY.fullmatch(line)):
            index = int(entry["index"]) if entry["index"] else None
            blocks[inside].append(Line(f"line {number}", index, entry["rest"], comment))
        elif not _SETTINGS.fullmatch(line):
            problems.add(f"line {number}", f"{shown(line)} is no part of a network; remove it")
    if inside is not None:
        problems.add("", f"the block {shown(inside)} has no end; the file may be cut short")
    return dict(blocks)


def _name(line: Line) -> str:
    return re.split(r"[\s=(]", line.text)[0]


def _set_units(network: Network, options: Options, text: str, problems: Problems) -> None:
    unit = options.amount or ITEM
    network.seconds, network.counted = options.seconds, unit is ITEM
    network.volume = LITRE if unit.concentration else None
    why = "by --amount-unit" if options.amount else "as the file names no unit (see --amount-unit)"
    network.notes.append(
        f"Amounts are in {'molecules' if unit is ITEM else unit.name}, {why}. The unit of time is "
        f"{options.seconds:g} s (see --time-unit)."
    )
    if options.amount is None and re.search(r"^\s*substanceUnits\W+Conc", text, re.M | re.I):
        problems.add("substanceUnits", "name the unit of concentration, as in --amount-unit uM")
    compartments = sorted({m[1] for name in network.species if (m := re.match(r"@(\w+)", name))})
    if len(compartments) > 1:
        network.warnings.append(
            f"the compartments {listed(compartments)} share one box. Their well-mixed kinetics are "
            "kept, but not their shapes"
        )


class _Reader:
    """Has a method for the lines of each block."""

    def __init__(self, network: Network, blocks: dict[str, list[Line]], options: Options):
        self.network, self.names = network, dict[int, str]()
        named = ("parameters", "functions", "groups")
        self.defined = {_name(line) for block in named for line in blocks.get(block, ())}
        unit = options.amount or ITEM
        self.molecules = unit.molecules * (LITRE if unit.concentration else 1)
        self.bodies = " ".join(line.text for line in blocks.get("functions", ()))
        self.texts: dict[str, str] = {}

    def parameters(self, line: Line) -> None:
        name, _, text = self._definition(line)
        self.network.initial[name] = parse(text, self.defined)

    def functions(self, line: Line) -> None:
        name, arguments, text = self._definition(line)
        if arguments:
            self.network.functions[name] = arguments, parse(text, {*self.defined, *arguments})
        else:
            self.network.rules[name], self.texts[name] = parse(text, self.defined), text

    def species(self, line: Line) -> None:
        written, amount = (*line.text.split(None, 1), "0")[:2]
        name = _FIXED.sub(lambda match: match[1] or "", written)
        if name in self.defined:
            name += "()"
        index = len(self.names) + 1 if line.number is None else line.number
        if name in self.network.species or index in self.names or index == 0:
            raise ValueError(f"species {index}, {name}, repeats another's name or number")
        self.names[index] = name
        fixed = bool(_FIXED.match(written))
        self.network.species[name] = Species(self.molecules, self.molecules, fixed)
        self.network.initial[name] = parse(amount, self.defined)

    def groups(self, line: Line) -> None:
        name, members = (*line.text.split(None, 1), "")[:2]
        terms = []
        for member in filter(None, members.replace(" ", "").split(",")):
            weight, _, index = member.rpartition("*")
            terms.append((weight, self._species(index)))
        # Old files name a group after its parameter, which is clear while no function uses it.
        if name not in self.network.initial or re.search(rf"\b{re.escape(name)}\b", self.bodies):
            self._check_new(name)
            self.network.rules[name] = (
                "+",
                *(("*", parse(w or "1", self.defined), s) for w, s in terms),
            )
        total = " + ".join(f"{weight} {species}".strip() for weight, species in terms[:100])
        more = f" + {len(terms) - 100} more" if len(terms) > 100 else ""
        self.network.notes.append(f"The observable {name} is not an output: {total or 0}{more}")

    def reactions(self, line: Line) -> None:
        if line.number is None or len(words := line.text.split(None, 2)) < 3:
            raise ValueError("expected a number, the reactants, the products and a rate")
        reactants, products = (
            [self._species(index) for index in side.split(",") if index != "0"]
            for side in words[:2]
        )
        changes: list[tuple[str, Formula]] = [(name, -1.0) for name in reactants]
        changes += [(name, 1.0) for name in products]
        rule = line.comment.split()[:1]
        place = f"reaction {line.number} ({', '.join([*rule, line.place])})"
        meaning = self.texts.get(words[2].rpartition("*")[2].removesuffix("()"))
        text = f"{words[2]} ({meaning})" if meaning else words[2]
        self.network.reactions.append(
            Reaction(place, changes, self._law(words[2], reactants), text)
        )

    def _law(self, text: str, reactants: list[str]) -> Formula:
        if (named := _NAMED_LAW.fullmatch(text)) is None:
            return "*", parse(text, self.defined), *reactants
        kind, factor = named[2], parse(named[1] or "1", self.defined)
        k, *constants = (parse(word, self.defined) for word in named[3].split())
        if kind == "Ele" and not constants:
            return "*", factor, k, *reactants
        if kind == "Sat" and not constants:
            return "*", factor, k
        if kind == "Hill" and len(constants) == 2 and reactants:
            K, S = (("^", base, constants[1]) for base in (constants[0], reactants[0]))
            return "/", ("*", factor, k, S, *reactants[1:]), ("+", K, S)
        if kind == "Sat" and len(constants) <= len(reactants):
            sums = (("+", K, S) for K, S in zip(constants, reactants, strict=False))
            return "/", ("*", factor, k, *reactants), ("*", *sums)
        if kind == "MM" and len(constants) == 1 and len(reactants) == 2:
            # BioNetGen takes the free substrate here. With a fixed one, no formula could say so.
            if not self.network.is_particle(reactants[0]):
                raise ValueError(f"{text} is Michaelis-Menten; write its elementary steps")
            return "/", ("*", factor, k, *reactants), ("+", constants[0], reactants[0])
        raise ValueError(f"{shown(text)} has the wrong number of constants or reactants")

    def _definition(self, line: Line) -> tuple[str, list[str], str]:
        if (match := _DEFINITION.fullmatch(line.text)) is None:
            raise ValueError(f"expected a name and its value, not {shown(line.text)}")
        self._check_new(match[1])
        return match[1], re.findall(r"\w+", match[2] or ""), match[3]

    def _check_new(self, name: str) -> None:
        if name in self.network.initial or name in self.network.rules:
            raise ValueError(f"{name} is defined twice")

    def _species(self, index: str) -> str:
        if not re.fullmatch(r"[0-9]{1,9}", index) or int(index) not in self.names:
            raise ValueError(f"there is no species numbered {shown(index)}")
        return self.names[int(index)]
