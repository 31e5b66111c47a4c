"""The tables of a run, also on a machine whose cache cannot be written."""

import atexit
import logging
import os
import shutil
import tempfile

from ...client import TableError, Tables, open_tables

log = logging.getLogger("greenbd")


def tables_for_run(source: Tables | str | os.PathLike[str] | None) -> Tables:
    """As `open_tables`, but a temporary folder stands in for a cache that cannot be made."""
    try:
        return open_tables(source)
    except TableError as error:
        if source is not None or os.environ.get("GREENBD_TABLES"):
            raise
        try:
            folder = tempfile.mkdtemp(prefix="greenbd-cache-")
        except OSError:
            raise error from None
        log.warning("%s. For now a temporary folder serves, so each run starts slowly.", error)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["GREENBD_CACHE"] = folder  # Worker processes then find the compiled engine there.
    return open_tables()
