"""Reads a force of kind "pair": a potential between two species."""

import math
from typing import Annotated, Any

import numpy as np

from . import potentials
from .fields import OptionalLength, Reader, Table, number, read_by
from .parts import Box, PairForce
from .problems import shown
from .units import ENERGY, FORCE, LENGTH, NUMBER, Dimension

# Of water at 25 °C.
BJERRUM_LENGTH = "0.714 nm"


def _two_species(reader: Reader, value: Any) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f'expected two species, like ["A", "B"], not {shown(value)}')
    return reader.index(value[0]), reader.index(value[1])


def _column(dimension: Dimension) -> Any:
    def read(reader: Reader, value: Any) -> potentials.Array:
        if not isinstance(value, list) or len(value) < 2:
            raise ValueError(f"expected a list of two values or more, not {shown(value)}")
        return np.array([reader.number(entry, dimension) for entry in value])

    return read_by(read)


class PairTable(Table):
    kind: Any
    potential: Any = None
    species: Annotated[tuple[int, int], read_by(_two_species)]
    cutoff: OptionalLength = None

    def sample(self, reader: Reader, contact: float, collides: bool) -> potentials.Samples:
        formula = self.formula(reader, contact)
        cutoff = self.cutoff or potentials.default_cutoff(formula)
        return potentials.sample_formula(formula, contact, collides, cutoff)

    def formula(self, reader: Reader, contact: float) -> potentials.Formula:
        raise NotImplementedError


class ScreenedCoulombTable(PairTable):
    debye_length: Annotated[float, number(LENGTH, "positive")]
    charges: Annotated[Any, _column(NUMBER)] = None
    bjerrum_length: OptionalLength = None
    strength: Annotated[float | None, number(Dimension(length=1, energy=True))] = None
    contact_energy: Annotated[float | None, number(ENERGY)] = None

    def formula(self, reader: Reader, contact: float) -> potentials.Formula:
        strength = self._strength(reader, contact)
        return potentials.screened_coulomb(strength, self.debye_length, contact)

    def _strength(self, reader: Reader, contact: float) -> float:
        if sum(key is not None for key in (self.charges, self.strength, self.contact_energy)) != 1:
            raise ValueError("give exactly one of charges, strength and contact_energy")
        if self.charges is not None:
            if len(self.charges) != 2:
                raise ValueError("give two charges, one for each species")
            bjerrum_length = self.bjerrum_length or reader.number(BJERRUM_LENGTH, LENGTH)
            return float(self.charges.prod()) * bjerrum_length
        if self.bjerrum_length is not None:
            raise ValueError("bjerrum_length goes with charges; remove it, or give them")
        if self.contact_energy is None:
            return self.strength or 0.0
        if contact == 0:
            raise ValueError("two points have no contact_energy; give charges or strength")
        return self.contact_energy * contact * math.exp(contact / self.debye_length)


class LennardJonesTable(PairTable):
    epsilon: Annotated[float, number(ENERGY, "non-negative")]
    sigma: Annotated[float, number(LENGTH, "positive")]

    def formula(self, reader: Reader, contact: float) -> potentials.Formula:
        return potentials.lennard_jones(self.epsilon, self.sigma, contact)


class TabulatedTable(PairTable):
    r: Annotated[Any, _column(LENGTH)]
    energy: Annotated[Any, _column(ENERGY)] = None
    force: Annotated[Any, _column(FORCE)] = None
    file: Any = None  # listed for suggestions: its columns have taken its place by now

    def sample(self, reader: Reader, contact: float, collides: bool) -> potentials.Samples:
        r, cutoff = self.r, self.cutoff or self.r[-1]
        columns = [column for column in (self.energy, self.force) if column is not None]
        if not columns or any(len(column) != len(r) for column in columns):
            raise ValueError(f"give energy or force, with one value for each of the {len(r)} of r")
        if r[0] < 0 or (np.diff(r) <= 0).any():
            raise ValueError("r must start at 0 or more and rise at every row; sort the table")
        if collides and r[0] > contact * (1 + 1e-9):
            raise ValueError(
                f"the table starts at r = {r[0]:g}, but the pair comes as close as {contact:g}; "
                "extend it to there"
            )
        if not max(r[0], contact * collides) < cutoff <= r[-1]:
            raise ValueError(f"the cutoff, {cutoff:g}, must be in the table and beyond contact")
        if collides:
            r = np.r_[min(r[0], contact), r[1:]]
        return potentials.sample_table(r, self.energy, self.force, cutoff)


POTENTIALS: dict[str, type[PairTable]] = {
    "screened_coulomb": ScreenedCoulombTable,
    "lennard_jones": LennardJonesTable,
    "table": TabulatedTable,
}


def pair_force(
    reader: Reader, table: PairTable, box: Box, contact: float, collides: bool
) -> PairForce:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            samples = table.sample(reader, contact, collides)
    except ArithmeticError:
        raise ValueError("the potential overflows; check its parameters and their units") from None
    cutoff = samples[0][-1]
    for size, (face, _) in zip(box.size, box.faces, strict=True):
        if face == "periodic" and cutoff > size / 2:
            raise ValueError(
                f"the potential reaches to {cutoff:.4g}, past half the periodic box; enlarge the "
                f"box, or give a cutoff of at most {size / 2:g}"
            )
    for array in samples:
        array.flags.writeable = False
    return PairForce(table.species, *samples)
