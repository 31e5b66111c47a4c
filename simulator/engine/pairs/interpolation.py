"""Linear interpolation in tables that lie end to end in one flat array."""

from ..toolkit.compiler import inlined
from ..toolkit.structs import F32


@inlined
def split(node: float, nodes: int) -> tuple[int, float]:
    """The interval that holds a fractional node, and the weight of its upper end."""
    whole = min(int(node), nodes - 2)
    return whole, min(node - whole, 1.0)


@inlined
def blend(low: float, high: float, weight: float) -> float:
    return low + weight * (high - low)


@inlined
def read_line(tables: F32, table: int, node: float, nodes: int) -> float:
    k, weight = split(node, nodes)
    return blend(tables[table + k], tables[table + k + 1], weight)


@inlined
def read_sheet(tables: F32, table: int, row: float, rows: int, node: float, nodes: int) -> float:
    k, weight = split(row, rows)
    low = read_line(tables, table + k * nodes, node, nodes)
    return blend(low, read_line(tables, table + (k + 1) * nodes, node, nodes), weight)


@inlined
def read_block(
    tables: F32, table: int, nodes: tuple[float, float, float], shape: tuple[int, int, int]
) -> float:
    k, weight = split(nodes[0], shape[0])
    sheet = shape[1] * shape[2]
    low = read_sheet(tables, table + k * sheet, nodes[1], shape[1], nodes[2], shape[2])
    high = read_sheet(tables, table + (k + 1) * sheet, nodes[1], shape[1], nodes[2], shape[2])
    return blend(low, high, weight)
