import shutil
import sys

import pytest

from greenbd.cli import main
from greenbd.client import open_tables
from greenbd.tablegen.tables.build import build_tables


@pytest.fixture(scope="session")
def tables():
    return open_tables()


@pytest.fixture(scope="session")
def small():
    """The cheapest build that has every kind of table."""
    return {"dim": 3, "tau_min": 2e4, "tau_max": 5e4, "accuracy": 1e-2}


@pytest.fixture(scope="session")
def small_options(small):
    return [f"--{name.replace('_', '-')}={value}" for name, value in small.items()]


@pytest.fixture(scope="session")
def pristine(tmp_path_factory, small):
    return build_tables(tmp_path_factory.mktemp("pristine"), workers=1, **small)[0]


@pytest.fixture
def folder(pristine, tmp_path):
    """A finished small store that a test may spoil."""
    return shutil.copytree(pristine.path, tmp_path / "store")


@pytest.fixture
def greenbd_tables(monkeypatch, capsys):
    """Run `greenbd tables ...`: its status, and all that it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["greenbd", "tables", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run
