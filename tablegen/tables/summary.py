"""What a store holds, from its manifest and receipts alone."""

from typing import Any

from .manifest import Receipt
from .measure import error_kind
from .recipe import DESCRIPTIONS, ChunkKey, Table
from .sealed import FORMAT_VERSION
from .store import LocalStore


def summarise(store: LocalStore) -> dict[str, Any]:
    """Ready for JSON. A table's `error` is the largest measured, or None while none is built."""
    manifest, receipts = store.manifest, store.receipts()
    return {
        "format_version": FORMAT_VERSION,
        "checksum": manifest.checksum,
        "build": manifest.build,
        "accuracy": manifest.accuracy,
        "tables": [_describe(table, receipts) for table in manifest.tables.values()],
    }


def _describe(table: Table, receipts: dict[ChunkKey, Receipt]) -> dict[str, Any]:
    built = [receipt for key, receipt in receipts.items() if key.table == table.name]
    ranges: list[list[float]] = []
    for band in (table.bands[receipt.band] for receipt in built):
        if ranges and ranges[-1][1] == band.tau_low:
            ranges[-1][1] = band.tau_high
        else:
            ranges.append([band.tau_low, band.tau_high])
    return {
        "name": table.name,
        "dim": table.dim,
        "stores": DESCRIPTIONS[table.function],
        "nodes": table.axes,
        "tau": [table.bands[0].tau_low, table.bands[-1].tau_high],
        "tau_built": ranges,
        "chunks": len(table.bands),
        "chunks_built": len(built),
        "bytes": sum(receipt.size for receipt in built),
        "error": max((receipt.error for receipt in built), default=None),
        "error_kind": error_kind(table.function),
    }
