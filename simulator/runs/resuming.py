"""Deciding whether a run is the continuation of a stored one, and where each member goes on."""

import json
import logging
from collections.abc import Iterator
from typing import Any

import xarray as xr

from .errors import RunError
from .execution.recording import Job
from .result import checkpoints, layout
from .result.writer import Writer
from .setup.plan import Plan

log = logging.getLogger("greenbd")


def check_same_run(stored: xr.Dataset, plan: Plan, name: str) -> None:
    """Refuse unless `plan` would give the numbers that `stored` began with."""
    old = {**stored.attrs, "replicates": stored.sizes["replicate"]}
    new = {**layout.attributes(plan), "replicates": plan.replicates}
    reasons = []
    if old["model_fingerprint"] != new["model_fingerprint"]:
        changes = list(_differences(json.loads(old["model"]), json.loads(new["model"]), ""))
        reasons.append(f"a different model ({'; '.join(changes[:5]) or 'its values differ'})")
    for key, noun in (
        ("sweep", "a different sweep"),
        ("seed", "a different seed"),
        ("replicates", "a different number of replicates"),
        ("tables_checksum", "different tables"),
        ("version", "a different version of greenbd"),
    ):
        if old[key] != new[key]:
            reasons.append(f"{noun} ({old[key]}, now {new[key]})")
    if reasons:
        raise RunError(
            f"Cannot resume {name}: it was started with {' and '.join(reasons)}. Repeat the "
            "first command with --resume, or choose another output."
        )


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


def next_job(writer: Writer, member: int) -> Job:
    """The member from its checkpoint. Without a sound one it starts again, to the same end."""
    if writer.folder is None or not writer.folder.resuming:
        return Job(member)
    try:
        checkpoint = checkpoints.load(writer.folder.path, member)
        if checkpoint is None or writer.has_rows(member, checkpoint.cursor.row):
            return Job(member, checkpoint)
        problem = "counts from before the checkpoint are missing"
    except checkpoints.DamagedCheckpointError as error:
        problem = str(error)
    log.warning("%s%s, so this simulation starts again.", writer.plan.label(member), problem)
    return Job(member)
