import os
import tempfile
from pathlib import Path

from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("quick")


def pytest_configure(config):
    """Give the suite one table cache, apart from the user's. Workers inherit it."""
    if "GREENBD_TEST_CACHE" not in os.environ:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(config.rootpath / ".pytest_cache"))
        folder = tempfile.TemporaryDirectory(prefix="greenbd-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["GREENBD_TEST_CACHE"] = folder.name
    os.environ["GREENBD_CACHE"] = str(Path(os.environ["GREENBD_TEST_CACHE"]) / "cache")
    # A test that starts with no tables need not compile again.
    os.environ.setdefault("NUMBA_CACHE_DIR", os.environ["GREENBD_CACHE"])
    os.environ.pop("GREENBD_TABLES", None)
