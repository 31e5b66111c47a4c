"""What the simulator shares with the tables: the machine's limits and the cache of code."""

from ..tablegen.code_cache import COMPILING_LOG, keep_compiled
from ..tablegen.machine import available_cores, available_memory, memory_limit

__all__ = ["COMPILING_LOG", "available_cores", "available_memory", "keep_compiled", "memory_limit"]
