"""What the simulator shares with the tables: the machine's limits, locks and the user's cache."""

from ..tablegen.code_cache import COMPILING_LOG, keep_compiled
from ..tablegen.locks import if_abandoned, lock_at
from ..tablegen.machine import available_cores, available_memory, memory_limit
from ..tablegen.tables.files import cache_folder

__all__ = [
    "COMPILING_LOG",
    "available_cores",
    "available_memory",
    "cache_folder",
    "if_abandoned",
    "keep_compiled",
    "lock_at",
    "memory_limit",
]
