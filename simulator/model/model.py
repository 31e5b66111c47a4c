"""A checked model, and the ways to get one."""

import contextlib
import dataclasses
import hashlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError
from ..geometry.nesting import closed, places_of
from ..geometry.surface import Array, Surface
from .document import Document, apply_settings, json_safe, plain
from .elementary import numpy_rounding
from .experiment import Action
from .habitats import habitats
from .parts import Box, Channel, Force, OutputSettings, RunSettings, Species, Transport, Units
from .problems import Problems, shown, suggestion
from .reading import FORMAT_VERSION, read_parts
from .toml_file import read_toml
from .units import convert, named_dimensions, rounded_factors


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Everything that defines a simulation. Make one with `load_model` or `Model.from_dict`.

    All numbers are in `units`, energies are in kT, and the rates in `channels` are intrinsic.
    `temperature`, in kelvin, only converts energies that were not given in kT. Two models are
    equal if they mean the same, however they were written.
    """

    units: Units
    box: Box
    species: tuple[Species, ...]
    channels: tuple[Channel, ...]
    forces: tuple[Force, ...]
    run: RunSettings
    output: OutputSettings
    temperature: float | None
    _document: Document
    actions: tuple[Action, ...] = ()
    surfaces: tuple[Surface, ...] = ()
    transport: tuple[Transport, ...] = ()
    # Each a species and a place, where a running simulation was given some beyond its habitat.
    _arrivals: tuple[tuple[int, int], ...] = ()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Model":
        """A model from the keys of a model file. One ModelError lists all that is wrong.

        Lists may also be tuples or numpy arrays. A potential's `file` is relative to the working
        directory.
        """
        return _build(data, Path(), source=None)

    def to_dict(self) -> dict[str, Any]:
        """The model as it was written, safe for JSON, and with no reference to another file."""
        return {**json_safe(self._document), "version": FORMAT_VERSION}

    def with_settings(self, settings: Mapping[str, Any]) -> "Model":
        """The model that editing its file would give: {"run.dt": "1 us", "reactions.0.ka": 3}.

        A key replaces those that say the same in another way, as `count` does `concentration`.
        None removes a key.
        """
        document, problems = plain(self._document), Problems()
        apply_settings(document, settings, problems)
        problems.raise_any()
        return Model.from_dict(document)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(species.name for species in self.species)

    def index(self, name: str) -> int:
        """The place of a species in `species`."""
        if name not in self.names:
            raise ModelError(f"unknown species {shown(name)}; {suggestion(str(name), self.names)}")
        return self.names.index(name)

    @cached_property
    def habitats(self) -> tuple[frozenset[int], ...]:
        """The compartments, or for a surface species the surfaces, where each can ever be."""
        return habitats(
            self.box, self.species, self.channels, self.transport, self.actions, self._arrivals
        )

    @cached_property
    def compartment_volumes(self) -> tuple[float, ...]:
        """By number. That of compartment 0 is zero if a surface fills the box."""
        volumes = self.box.region.volumes
        return tuple(volumes.get(k, 0.0) for k in range(len(closed(self.surfaces)) + 1))

    @cached_property
    def rooms(self) -> tuple[float, ...]:
        """The volume, or the area, of each species' habitat."""
        areas = [surface.shape.area for surface in self.surfaces]
        return tuple(
            math.fsum((areas if one.on else self.compartment_volumes)[k] for k in habitat)
            for one, habitat in zip(self.species, self.habitats, strict=True)
        )

    def places_of(self, species: int, points: Array) -> NDArray[np.intp]:
        """The compartment of each point (n, dim), or for a surface species its surface."""
        return places_of(self.surfaces, self.species[species].on, points[:, : self.box.dim])

    def quantity(self, value: Any, kind: str) -> float:
        """A bare number, or text with a unit, in the model's units.

        `kind` is length, time, volume, diffusion, concentration, energy, force, stiffness, or
        zeroth_order, first_order or second_order for a rate constant.
        """
        kinds = named_dimensions(self.box.dim)
        if kind not in kinds:
            raise ModelError(f"unknown kind of quantity {shown(kind)}; {suggestion(kind, kinds)}")
        try:
            return convert(plain(value), kinds[kind], self.units, self.temperature)
        except ValueError as error:
            raise ModelError(str(error)) from None

    def fingerprint(self) -> str:
        """A hash of what the model means, which ignores comments, spelling and order of keys."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        parts = self.units, self.box, self.species, self.channels, self.forces
        digest = hashlib.sha256()
        _feed(
            digest,
            (
                *parts,
                self.run,
                self.output,
                *self.actions,
                *self.surfaces,
                *self.transport,
                *self._arrivals,
            ),
        )
        return digest.hexdigest()

    def __repr__(self) -> str:
        names = ", ".join(self.names) if len(self.names) <= 6 else f"{len(self.names)} species"
        reactions = len({channel.reaction for channel in self.channels})
        size = " x ".join(f"{side:g}" for side in self.box.size)
        return (
            f"<Model of {names}: {reactions} reaction{'s' * (reactions != 1)} in {size} "
            f"{self.units.length}, for {self.run.duration:g} {self.units.time}>"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.fingerprint() == other.fingerprint()

    def __hash__(self) -> int:
        return hash(self.fingerprint())


def has_fingerprint(model: Model, fingerprint: str) -> bool:
    """Whether this is the model's fingerprint, or one that version 0.1 gave it."""
    if model.fingerprint() == fingerprint:
        return True
    for rounding in (contextlib.nullcontext, numpy_rounding):
        with rounded_factors(), rounding(), contextlib.suppress(ModelError):
            if Model.from_dict(model.to_dict()).fingerprint() == fingerprint:
                return True
    return False


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file. One ModelError lists all that is wrong with it."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"expected a path, not {shown(path)}; Model.from_dict takes a dict")
    path = Path(path)
    return _build(read_toml(path), path.parent, source=str(path))


def _build(data: Mapping[str, Any], folder: Path, source: str | None) -> Model:
    if not isinstance(data, Mapping):
        raise ModelError(f"expected a dict, not {shown(data)}; load_model reads a file")
    try:
        document = plain(data)
    except ValueError as error:
        raise ModelError(str(error)) from None
    return Model(**read_parts(document, folder, source), _document=document)


def _feed(digest: Any, value: Any) -> None:
    if dataclasses.is_dataclass(value):
        # Skipping None lets a later release add an optional field and keep old fingerprints.
        names = (item.name for item in dataclasses.fields(value) if item.compare)
        fields = ((name, getattr(value, name)) for name in names)
        _feed(digest, tuple(item for item in fields if item[1] is not None))
    elif isinstance(value, tuple):
        digest.update(f"({len(value)}".encode())
        for entry in value:
            _feed(digest, entry)
    elif isinstance(value, np.ndarray):
        digest.update(f"[{value.shape}".encode() + value.astype("<f8").tobytes())
    else:
        digest.update(f" {value!r}".encode())
