"""Deciding whether a run is the continuation of a stored one, and where each member goes on."""

import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..errors import ModelError
from ..model.model import has_fingerprint
from .errors import RunError
from .execution.recording import Job
from .result import checkpoints, layout
from .result.integrity import check_member
from .result.reading import is_damage, is_finished, stored_model
from .result.writer import Writer
from .setup.plan import Plan
from .setup.schedule import Schedule

log = logging.getLogger("greenbd")


def resumed_plan(stored: xr.Dataset, plan: Plan, name: str) -> Plan:
    """The plan that continues `stored`. Refuses one that differs by more than an upgrade."""
    last, now = layout.software_history(stored.attrs)[-1], layout.Software.of(plan)
    reasons = list(_changes(stored, plan))
    other_tables = last.tables_checksum != now.tables_checksum
    # Each version has its own default tables, so they may change with it, and only with it.
    if other_tables and last.version == now.version:
        reasons.append(f"different tables ({last.tables_checksum}, now {now.tables_checksum})")
    if reasons:
        raise RunError(
            f"Cannot resume {name}: it was started with {' and '.join(reasons)}. Repeat the "
            "first command with --resume, or choose another output."
        )
    if last != now and not is_finished(stored):
        log.warning(
            "%s was last run by greenbd %s, and goes on with %s%s. The rest will differ from an "
            "unbroken run. The result records both versions.",
            name,
            last.version,
            now.version,
            " and different tables" if other_tables else "",
        )
    # Another version may round the output times otherwise.
    frame_times = stored["frame_time"].values if "frame_time" in stored else np.empty(0)
    return replace(plan, schedule=Schedule(stored["time"].values, frame_times))


def spans_versions(stored: xr.Dataset, plan: Plan) -> bool:
    """Whether another version of greenbd has written any of `stored`."""
    now = layout.Software.of(plan)
    return any(entry.version != now.version for entry in layout.software_history(stored.attrs))


def _changes(stored: xr.Dataset, plan: Plan) -> Iterator[str]:
    old = {**stored.attrs, "replicates": stored.sizes["replicate"]}
    new = {**layout.attributes(plan), "replicates": plan.replicates}
    if not _same_model(stored, plan):
        changes = list(_differences(json.loads(old["model"]), json.loads(new["model"]), ""))
        yield f"a different model ({'; '.join(changes[:5]) or 'its values differ'})"
    for key, noun in (
        ("sweep", "a different sweep"),
        ("seed", "a different seed"),
        ("replicates", "a different number of replicates"),
    ):
        if old[key] != new[key]:
            yield f"{noun} ({old[key]}, now {new[key]})"


def _same_model(stored: xr.Dataset, plan: Plan) -> bool:
    """A fingerprint sees the last bit of every conversion, so another version's is made afresh."""
    if has_fingerprint(plan.model, stored.attrs["model_fingerprint"]):
        return True
    try:
        return spans_versions(stored, plan) and stored_model(stored, {}) == plan.model
    except ModelError:
        return False


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, dict | list | None) or isinstance(new, dict | list | None):
        yield f"{key} differs"
    else:
        yield f"{key} was {old}, now {new}"


def restart_damaged(stored: xr.Dataset, writer: Writer) -> None:
    """Read all that is stored, and start again each member that has lost any of it."""
    damaged = set()
    for member in np.flatnonzero(stored["reached"].notnull().values).tolist():
        place = dict(zip(stored["reached"].dims, writer.plan.index(member), strict=True))
        try:
            check_member(stored.isel(place))
        except Exception as error:
            if not is_damage(error):
                raise
            writer.restart(member)
            damaged.add(member)
    if unfinished := set(writer.unfinished()):
        damaged |= writer.drop_unreadable(unfinished)
    for member in sorted(damaged):
        label = writer.plan.label(member)
        log.warning("%ssome output is missing or damaged, so this simulation starts again.", label)


def next_job(writer: Writer, upgraded: bool, member: int) -> Job:
    """The member from its checkpoint. Without a sound one it starts again.

    With `upgraded`, the checkpoint may hold another version's fingerprint of the model.
    """
    if writer.folder is None or not writer.folder.resuming:
        return Job(member)
    try:
        checkpoint = checkpoints.load(writer.folder.path, member)
        if checkpoint is not None and upgraded:
            model = writer.plan.models[writer.plan.point(member)]
            checkpoint = checkpoints.with_fingerprint(checkpoint, model.fingerprint())
        if checkpoint is None or writer.has_rows(member, checkpoint.cursor.row):
            return Job(member, checkpoint)
        problem = "counts from before the checkpoint are missing"
    except checkpoints.DamagedCheckpointError as error:
        problem = str(error)
    log.warning("%s%s, so this simulation starts again.", writer.plan.label(member), problem)
    return Job(member)
