"""An export as bytes: the flat file, and its values at the nodes as NetCDF or CSV."""

import io
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..inputs.physical import result_scale
from ..quantities import ArgumentError, Floats, check_choice
from .contents import LONGEST_MOVE, REACH, WIDEST_TURN
from .fitting import Fit
from .step import Export

MAGIC, VERSION = b"GREENBDP", 1
_PREFIX = struct.Struct("<8sII")  # magic, version, CRC-32 of all that follows
_HEADER = struct.Struct("<IIII8d16s16s")
_ENTRY = struct.Struct("<24s4I7d")
_COLUMNS = ("u", "R", "R0", "theta")


def flat_file(export: Export) -> bytes:
    """docs/your-simulator.md gives the layout."""
    step, fits = export.step, export.fits
    offset, entries = _PREFIX.size + _HEADER.size + len(fits) * _ENTRY.size, []
    for one in fits:
        missing = 3 - one.values.ndim
        axes = [x for axis in one.function.axes for x in (axis.span, axis.scale)] + [1, 1] * missing
        name, shape = one.function.name.encode(), one.values.shape + (1,) * missing
        entries.append(_ENTRY.pack(name, *shape, offset, export.error_of(one), *axes))
        offset += one.values.nbytes
    numbers = (step.tau, step.h, step.a, step.D, export.error, REACH, LONGEST_MOVE, WIDEST_TURN)
    units = (step.units.length, step.units.time) if step.units else ("", "")
    header = _HEADER.pack(offset, step.dim, len(fits), 0, *numbers, *(x.encode() for x in units))
    body = b"".join([header, *entries, *(one.values.astype("<f4").tobytes() for one in fits)])
    return _PREFIX.pack(MAGIC, VERSION, zlib.crc32(body)) + body


def netcdf(export: Export) -> bytes:
    """The classic format, which every NetCDF library reads."""
    from scipy.io import netcdf_file

    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        for name, value in _facts(export).items():
            setattr(file, name, np.float64(value))
        for one in export.fits:
            name, columns = one.function.name, _at_nodes(export, one)
            dimensions = [f"{name}_{_label(export, axis.name)}" for axis in one.function.axes]
            for place, (axis, dimension) in enumerate(
                zip(one.function.axes, dimensions, strict=True)
            ):
                nodes = np.moveaxis(columns[axis.name].reshape(one.values.shape), place, 0)
                file.createDimension(dimension, len(nodes))
                variable = file.createVariable(dimension, "d", (dimension,))
                variable[:] = nodes.reshape(len(nodes), -1)[:, 0]
                variable.units = _unit(export, axis.name.lower()).encode() or b"1"
            variable = file.createVariable(name, "d", dimensions)
            variable[:] = columns["value"].reshape(one.values.shape)
            variable.units = _unit(export, one.function.quantity).encode() or b"1"
            variable.error = np.float64(export.error_of(one))
        file.flush()
        return buffer.getvalue()


def csv(export: Export) -> bytes:
    """One row for each fact about the file, and then one for each node that it covers."""
    heading = [_with_unit(_label(export, name), _unit(export, name.lower())) for name in _COLUMNS]
    lines = [",".join(["quantity", *heading, "value", "unit"])]
    for name, value in _facts(export).items():
        lines.append(f"{name},,,,,{value},{_unit(export, name)}")
    for one in export.fits:
        columns, unit = _at_nodes(export, one), _unit(export, one.function.quantity)
        cells = ["{}" if name in columns else "" for name in _COLUMNS]
        row = ",".join([one.function.name, *cells, "{}", unit])
        table = np.stack([columns[name] for name in (*_COLUMNS, "value") if name in columns], 1)
        lines += [row.format(*values) for values in table[~np.isnan(table[:, -1])].tolist()]
    return "\n".join(lines).encode() + b"\n"


class Format(NamedTuple):
    suffix: str
    media_type: str
    encode: Callable[[Export], bytes]


FORMATS = {
    "gbd": Format(".gbd", "application/octet-stream", flat_file),
    "netcdf": Format(".nc", "application/x-netcdf", netcdf),
    "csv": Format(".csv", "text/csv", csv),
}


def choose_format(name: str | None, path: Path | None = None) -> Format:
    """By its name or, without one, by the file's suffix."""
    if name is not None or path is None:
        return FORMATS[
            check_choice("format", {"nc": "netcdf", None: "gbd"}.get(name, name), FORMATS)
        ]
    for known in FORMATS.values():
        if path.suffix.lower() == known.suffix:
            return known
    raise ArgumentError("format", f"end {path.name!r} in .gbd, .nc or .csv, or name a format")


def _facts(export: Export) -> dict[str, float]:
    """`checksum` is that of the flat file with the same content."""
    step = export.step
    return {
        "format_version": VERSION,
        "checksum": _PREFIX.unpack_from(flat_file(export))[2],
        "error": export.error,
        "dim": step.dim,
        "tau": step.tau,
        "h": step.h,
        "a": step.a,
        "D": step.D,
        "dt": step.tau * step.a**2 / step.D,
    }


def _at_nodes(export: Export, one: Fit) -> dict[str, Floats]:
    """The arguments and the function itself, in the file's units."""
    step, points = export.step, one.nodes()
    with np.errstate(over="ignore"):
        values = one.function.restored(one.values.ravel().astype(float), points)
    if step.h == 0 and one.function.name in ("reacted", "p_reac", "draw_time"):
        values = np.full_like(values, np.inf if one.function.name == "draw_time" else 0)
    scale = result_scale(one.function.quantity, step.dim, np.asarray(step.a), np.asarray(step.D))
    lengths = {name: step.a * x for name, x in points.items() if name in ("R", "R0")}
    return points | lengths | {"value": values * scale}


def _label(export: Export, axis: str) -> str:
    return axis.lower() if export.step.units else axis


def _unit(export: Export, name: str) -> str:
    units = export.step.units
    return units.label(name, export.step.dim) if units else ""


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
