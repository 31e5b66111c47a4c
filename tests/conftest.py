import os
import tempfile
from pathlib import Path

from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("quick")


def pytest_configure(config):
    """Give the suite one table cache, apart from the user's. Workers inherit it."""
    if "GREENBD_TEST_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="greenbd-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["GREENBD_TEST_CACHE"] = folder.name
    os.environ["GREENBD_CACHE"] = str(Path(os.environ["GREENBD_TEST_CACHE"]) / "cache")
    os.environ.pop("GREENBD_TABLES", None)
