"""Reads one [[reactions]] table: which key is the rate of which direction, and of what kind."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from .equations import Equation, parse_equation, spell
from .fields import Reader, Table, read_by
from .kinds import kind_of
from .region_keys import OptionalRegion
from .sites import ANYWHERE, Site, site_of
from .surface_names import read_on
from .units import Dimension, explaining_dimension

FORWARD_KEYS = ("k", "kf")
BACKWARD_KEYS = ("kr", "kb")
BINDING_KEYS = ("ka", "kon")
UNBINDING_KEYS = ("kd", "koff")
RATE_KEYS = FORWARD_KEYS + BACKWARD_KEYS + BINDING_KEYS + UNBINDING_KEYS
EFFECTIVE_KEYS = ("kon", "koff")


@dataclass(frozen=True)
class Written:
    """One direction of a reaction, with its rate as written: `effective`, or else intrinsic."""

    reaction: int
    reverse: bool
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    key: str
    rate: float
    effective: bool
    Kd: float | None = None
    site: Site = ANYWHERE

    @property
    def place(self) -> str:
        return f"reactions.{self.reaction}.{self.key}"

    @property
    def equation(self) -> str:
        return spell(self.reactants, self.products)

    @property
    def consumes(self) -> bool:
        """False if every reactant comes out unchanged."""
        return bool(Counter(self.reactants) - Counter(self.products))

    def undoes(self, other: "Written") -> bool:
        sides = sorted(self.reactants), sorted(self.products)
        reverses = sides == (sorted(other.products), sorted(other.reactants))
        return reverses and self.site.outside == other.site.outside


def direction_of(key: str, equation: Equation) -> int:
    """0 if `key` is the rate from left to right, and 1 if from right to left.

    ka and kon follow the chemistry: they go backward in "C <-> A + B", and where a surface species
    is on the left of one that adsorbs.
    """
    splits = len(equation.right) == 2 and len(equation.left) < 2
    on_surfaces = [[name in equation.bound for name in side] for side in equation[:2]]
    splits = splits or on_surfaces == [[True], [False]]
    if key in BINDING_KEYS:
        return int(splits and equation.reversible)
    if key in UNBINDING_KEYS:
        return int(not splits if equation.reversible else len(equation.left) != 1)
    return int(key in BACKWARD_KEYS)


def _constant(value: Any, info: ValidationInfo) -> float:
    reader, key, equation = info.context, info.field_name, info.data.get("equation")
    assert isinstance(reader, Reader) and key is not None
    if equation is None or reader.dim is None or "on" not in info.data:
        # Its dimension is unknown, so only a bare number can be checked.
        return (
            0.0
            if isinstance(value, str)
            else reader.number(value, Dimension(), "non-negative", False)
        )
    if not equation.reversible and (key == "Kd" or direction_of(key, equation)):
        raise ValueError("this needs a way back, but the equation has none; write it with <->")
    kinds = [
        kind_of(side, equation, info.data["on"], reader.dim)
        for side in (equation.left, equation.right)
    ]
    if key == "Kd":
        binding = direction_of("ka", equation)
        dimension = Dimension(length=kinds[1 - binding].length - kinds[binding].length)
        with explaining_dimension(
            "Kd is the rate of unbinding over that of binding" * bool(kinds[0].name)
        ):
            return reader.number(value, dimension, "non-negative")
    # What comes of a meeting for good, with a partner or a surface, has no bearing on its rate.
    waits = len(equation.left) == 2 or kinds[0].length == 1
    meeting = kinds[:1] if waits and not equation.reversible else kinds
    if key in EFFECTIVE_KEYS and any(kind.meets_in_2d for kind in meeting):
        space = "2D" if reader.dim == 2 else "a surface is 2D, and 2D"
        raise ValueError(
            f"{space} has no effective rate constants, because the rate at which a pair meets "
            "never settles but falls as 1/ln(t); give the intrinsic ka and kd in place of kon and "
            "koff"
        )
    way = direction_of(key, equation)
    kind, step = kinds[way], spell(*equation.directions()[way])
    with explaining_dimension(kind.name and f"{step} {kind.name}"):
        return reader.number(value, Dimension(kind.length, -1), "non-negative", finite=False)


Constant = Annotated[float | None, PlainValidator(_constant)]


class ReactionTable(Table):
    equation: Annotated[
        Any, read_by(lambda reader, text: parse_equation(text, reader.species, reader.homes))
    ]
    on: Annotated[tuple[int, ...] | None, read_by(read_on)] = None
    side: Any = None
    region: OptionalRegion = None
    k: Constant = None
    ka: Constant = None
    kd: Constant = None
    kon: Constant = None
    koff: Constant = None
    Kd: Constant = None
    kf: Constant = None
    kr: Constant = None
    kb: Constant = None

    @classmethod
    def advice(cls, key: str) -> str | None:
        key = key.replace("_", "")
        if key.lower() in ("km", "kcat", "vmax"):
            return (
                'write an enzyme as two reactions: "E + S <-> ES" with kon and koff, and '
                '"ES -> E + P" with k = kcat. Choose koff, and then kon = (koff + kcat) / Km'
            )
        if key in ("K", "Ka", "KA") or key.lower() == "keq":
            return f"an equilibrium constant is given as Kd = 1 / {key}, and a rate as k or ka"
        return None


def read_reaction(reader: Reader, index: int, raw: Any) -> list[Written]:
    """The reaction's one or two directions, or none if it has a fault."""
    table = reader.table(ReactionTable, raw, f"reactions.{index}")
    if table is not None and reader.dim is not None:
        with reader.problems.at(f"reactions.{index} ({' '.join(raw['equation'].split())})"):
            site = site_of(reader, table.equation, table.on, table.side, table.region)
            return _directions(table, index, reader.dim, site) if site else []
    return []


def _directions(table: ReactionTable, index: int, dim: int, site: Site) -> list[Written]:
    keys = _keys(table)
    rates = _rates(table, keys, dim)
    equation = table.equation
    adsorbs = site.on and len(equation.left) == 1 and equation.left[0] not in equation.bound
    has_pair = 2 in (len(equation.left), len(equation.right)) and (
        equation.reversible or not adsorbs
    )
    effective = has_pair and any(key in EFFECTIVE_KEYS for key in keys)
    if effective:
        _check_not_mixed(table, [key for key in keys if key])
    ways = []
    for way, (reactants, products) in enumerate(table.equation.directions()):
        key, rate = keys[way] or "Kd", rates[way]
        Kd = table.Kd if key == "Kd" and math.isinf(rate) else None
        converts = effective and math.isfinite(rate)
        ways.append(Written(index, bool(way), reactants, products, key, rate, converts, Kd, site))
    return ways


def _keys(table: ReactionTable) -> list[str | None]:
    """The key that gives the rate of each direction."""
    keys: list[str | None] = [None] * (1 + table.equation.reversible)
    for key in RATE_KEYS:
        if getattr(table, key) is not None:
            way = direction_of(key, table.equation)
            if keys[way] is not None:
                step = spell(*table.equation.directions()[way])
                raise ValueError(f"{keys[way]} and {key} are both the rate of {step}; keep one")
            keys[way] = key
    return keys


def _rates(table: ReactionTable, keys: list[str | None], dim: int) -> list[float]:
    """The rate of each direction, where Kd = unbinding / binding may stand in for one."""
    equation, Kd = table.equation, table.Kd
    rates = [math.nan if key is None else getattr(table, key) for key in keys]
    if keys.count(None) < (Kd is not None):
        raise ValueError(f"{keys[0]}, {keys[1]} and Kd are one too many; give any two")
    if keys.count(None) > (Kd is not None):
        raise ValueError(f"a rate is missing; give {_usual_keys(equation, dim)}")
    if Kd is None:
        return rates
    binding = direction_of("ka", equation)
    if keys[binding] is not None:
        rates[1 - binding] = Kd * rates[binding] if Kd else 0.0
    elif Kd > 0:
        rates[binding] = rates[1 - binding] / Kd
    else:
        raise ValueError("Kd = 0 does not set the rate of binding; give ka")
    return rates


def _usual_keys(equation: Equation, dim: int) -> str:
    pairs = [reactants for reactants, _ in equation.directions() if len(reactants) == 2]
    if not pairs:
        return "kf and kr" if equation.reversible else "k"
    dim = 2 if any(equation.bound.issuperset(pair) for pair in pairs) else dim
    if equation.reversible:
        return "ka with kd or Kd" + ", or kon with koff or Kd" * (dim == 3)
    return "ka" + " or kon" * (dim == 3)


def _check_not_mixed(table: ReactionTable, keys: list[str]) -> None:
    for key in keys:
        if key not in EFFECTIVE_KEYS and math.isfinite(getattr(table, key)):
            raise ValueError(
                f"{' with '.join(keys)} mixes an intrinsic rate with an effective one, so their "
                "ratio is not the equilibrium constant; give ka with kd, or kon with koff"
            )
        if key in EFFECTIVE_KEYS and math.isinf(getattr(table, key)):
            raise ValueError(
                f"{key} cannot be infinite; ka = inf gives a reaction at the diffusion limit"
            )
