import json
import sys
import tarfile

import pytest
from release.readings import SAMPLES

from greenbd.cli import main


@pytest.fixture(params=sorted(SAMPLES.glob("[0-9]*")), ids=lambda path: path.name)
def release(request):
    """The folder of each release's samples."""
    return request.param


@pytest.fixture
def unpack(release, tmp_path):
    """Unpack a sample into `tmp_path`, and give what the release read from it."""

    def sample(name):
        with tarfile.open(release / f"{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return json.loads((tmp_path / "expected.json").read_text())

    return sample


@pytest.fixture
def greenbd(monkeypatch, capsys, tmp_path):
    """Run a command in `tmp_path`. It must succeed, and gives its standard output."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr("sys.argv", ["greenbd", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        output, errors = capsys.readouterr()
        print(errors, file=sys.stderr)
        assert stop.value.code == 0, output + errors
        return output

    return command
