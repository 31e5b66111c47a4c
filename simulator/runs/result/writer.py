"""Writing segments into a result, in an order that is safe to cut off anywhere.

Every file is replaced atomically. A segment's arrays go first, then the scalars that declare
them whole (`reached` last), and only then the checkpoint that would skip past them. Each of
those stages is on the disk itself before the next begins.
"""

import json
import math
import operator
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.errors import ZarrUserWarning
from zarr.storage import MemoryStore

from ..setup.plan import Plan
from . import checkpoints, layout
from .folder import Folder, root_metadata
from .reading import is_damage, open_store
from .segments import Checkpoint, Segment
from .store import DamagedResultError, ResultStore

_Place = tuple[int | slice, ...]


class Writer:
    """The one writer of a result, in `folder` or else in memory. The first segment creates it."""

    def __init__(self, plan: Plan, folder: Folder | None) -> None:
        self.plan, self.folder = plan, folder
        self.store: Store | None = None
        self.arrays: dict[str, zarr.Array] = {}
        self.scalars: dict[str, NDArray[Any]] = {}
        self._changed: set[str] = set()
        self._checkpoints: dict[int, Checkpoint | None] = {}
        self._reopened = False
        if folder is not None and folder.resuming:
            _check_metadata(folder)
            self._attach(ResultStore(folder.path))
            self._reopened = True

    def _attach(self, store: Store) -> None:
        self.store = store
        with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
            self.arrays = dict(zarr.open_group(store, mode="r+", use_consolidated=False).arrays())
        self.scalars = {
            name: np.asarray(array[...])
            for name, array in self.arrays.items()
            if name != "replicate" and _dims(array)[-1] == "replicate"
        }

    def _create(self, first: Segment) -> None:
        store = MemoryStore() if self.folder is None else ResultStore(self.folder.draft())
        layout.create(store, self.plan, list(first.scalars))
        _consolidate(store)
        if self.folder is not None:
            _flush(store)
            self.folder.publish()
            store = ResultStore(self.folder.path)
        self._attach(store)

    def _upgrade(self, first: Segment) -> None:
        """Note a change of version before its first numbers, and lay out its new diagnostics."""
        assert self.store is not None
        self._reopened = False
        with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
            # Opened without its consolidated metadata, a group drops that when it is written.
            root = zarr.open_group(self.store, mode="r+", use_consolidated=True)
            layout.record_software(root, layout.Software.of(self.plan))
            for name in first.scalars.keys() - self.scalars.keys():
                layout.create_scalar(root, self.plan, name)
        if first.scalars.keys() - self.scalars.keys():
            _consolidate(self.store)
            self._attach(self.store)

    def unfinished(self) -> list[int]:
        if self.store is None:
            return list(range(self.plan.members))
        return np.flatnonzero(self.scalars["reached"].ravel() != self.plan.duration).tolist()

    def has_rows(self, member: int, rows: int) -> bool:
        """Whether the member's first `rows` rows of counts are there."""
        place: _Place = (*self.plan.index(member), slice(rows), 0)
        first_species = self.arrays["counts"][place]
        return bool(np.all(np.asarray(first_species) != layout.NOT_REACHED))

    def drop_unreadable(self, members: Collection[int]) -> set[int]:
        """Delete these members' lost and damaged chunks, and return the members that had any."""
        assert isinstance(self.store, ResultStore)
        root, found, axes = self.store.root, set(), len(self.plan.shape)
        present = {path.relative_to(root).as_posix() for path in root.glob("*/c/**/*[0-9]")}
        for key in sorted(present | self.store.listed):
            name, _, *place = key.split("/")
            array = self.arrays.get(name)
            if array is None or not axes < len(place) == array.ndim or "." in place[-1]:
                continue
            chunk = tuple(map(int, place))
            member = int(np.ravel_multi_index(chunk[:axes], self.plan.shape))
            try:
                if member in members and all(map(operator.lt, chunk, array.cdata_shape)):
                    array.blocks[chunk]
            except Exception as error:
                if not is_damage(error):
                    raise
                self.restart(member)
                self.store.delete_sync(key)
                found.add(member)
        return found

    def restart(self, member: int) -> None:
        """Declare that the member has recorded nothing."""
        assert self.folder is not None
        if not all(array.attrs for array in self._counts()):
            self._mask({"_FillValue": layout.NOT_REACHED})
        checkpoints.discard(self.folder.path, member)
        self.scalars["reached"][self.plan.index(member)] = np.nan
        self._changed.add("reached")
        self.commit()

    def _counts(self) -> list[zarr.Array]:
        return [self.arrays[name] for name in layout.count_variables(self.plan.models[0])]

    def _mask(self, attributes: dict[str, Any]) -> None:
        for array in self._counts():
            array.attrs.put(attributes)
        _consolidate(self.store)

    def add(self, segment: Segment) -> None:
        """Write the segment's arrays. Its scalars and checkpoint wait for `commit`."""
        if self.store is None:
            self._create(segment)
        elif self._reopened:
            self._upgrade(segment)
        index, start = self.plan.index(segment.member), segment.start
        self._grow_axes(segment)
        for name, block in segment.frames.items():
            self._put(name, index, start.frame, block)
        for name, block in segment.events.items():
            self._put(name, index, start.event, block)
        for name, block in (segment.readouts | {"counts": segment.counts}).items():
            self._put(name, index, start.row, block)
        if self.folder is not None and self.folder.resuming:
            self._erase_leftovers(segment)
        for name, value in (*segment.scalars.items(), ("warnings", "\n".join(segment.warnings))):
            if self.scalars[name][index] != value:
                self.scalars[name][index] = value
                self._changed.add(name)
        if segment.finished or segment.checkpoint is not None:
            self._checkpoints[segment.member] = segment.checkpoint

    def _grow_axes(self, segment: Segment) -> None:
        """Lengthen the axes that grow with the population and with the log of events."""
        needed = {}
        if segment.frames:
            needed["slot"] = segment.frames["particle_id"].shape[1]
        if segment.events:
            logged, needed["product"] = segment.events["event_products"].shape
            needed["event"] = segment.start.event + logged
        grown = False
        for array in self.arrays.values():
            sizes = zip(_dims(array), array.shape, strict=True)
            shape = tuple(max(size, needed.get(dim, 0)) for dim, size in sizes)
            if shape != array.shape:
                array.resize(shape)
                grown = True
        if grown:
            _consolidate(self.store)

    def _put(self, name: str, index: tuple[int, ...], start: int, block: NDArray[Any]) -> None:
        if block.size:
            place: _Place = (*index, slice(start, start + len(block)), *map(slice, block.shape[1:]))
            self.arrays[name][place] = block.astype(self.arrays[name].dtype, copy=False)

    def _erase_leftovers(self, segment: Segment) -> None:
        """Blank the particles and events that an earlier attempt wrote beyond this segment's.

        There are none unless the attempts differ, as they may on different processors.
        """
        index, start = self.plan.index(segment.member), segment.start
        for name, block in segment.frames.items():
            rows = slice(start.frame, start.frame + len(block))
            self._erase(name, (*index, rows), block.shape[1])
        for name, block in segment.events.items() if segment.finished else ():
            self._erase(name, index, start.event + len(block))

    def _erase(self, name: str, place: _Place, start: int) -> None:
        array = self.arrays[name]
        if start < array.shape[len(place)]:
            array[(*place, slice(start, None))] = array.fill_value

    def commit(self) -> None:
        """Declare everything added so far, and save the checkpoints that follow from it."""
        for names in (self._changed - {"reached"}, self._changed & {"reached"}):
            for name in names:
                self.arrays[name][...] = self.scalars[name]
            _flush(self.store)
        self._changed.clear()
        while self._checkpoints:
            member, checkpoint = self._checkpoints.popitem()
            if self.folder is not None and checkpoint is not None:
                checkpoints.save(self.folder.path, member, checkpoint)
            elif self.folder is not None:
                checkpoints.discard(self.folder.path, member)

    def close(self) -> None:
        """Commit. Once every member has finished, counts lose their mask and open as integers."""
        self.commit()
        if self.store is not None and not self.unfinished():
            self._mask({})
            _flush(self.store)
            if self.folder is not None:
                checkpoints.discard_all(self.folder.path)

    def result(self) -> xr.Dataset:
        """The result so far, in memory as far as that is cheap."""
        assert self.store is not None
        return open_store(self.store, load_bytes=math.inf if self.folder is None else 64 << 20)


def _check_metadata(folder: Folder) -> None:
    """Readers take each array's description from the root, but writing needs its own."""
    for name in root_metadata(folder.path)["consolidated_metadata"]["metadata"]:
        if name != layout.CHECKPOINTS:
            try:
                json.loads((folder.path / name / "zarr.json").read_bytes())
            except (OSError, ValueError):
                raise DamagedResultError.of(
                    folder.name, f"{name}/zarr.json is unreadable"
                ) from None


def _flush(store: Store | None) -> None:
    if isinstance(store, ResultStore):
        store.flush()


def _dims(array: zarr.Array) -> tuple[str, ...]:
    return array.metadata.dimension_names  # type: ignore[union-attr, return-value]


def _consolidate(store: Store | None) -> None:
    """Publish all shapes in one file, so that a reader never sees two lengths of one axis."""
    assert store is not None
    with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
        zarr.consolidate_metadata(store)
