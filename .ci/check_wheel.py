"""Fails unless a wheel holds exactly the tracked files of the five folders, under greenbd/."""

import subprocess
import sys
from zipfile import ZipFile

from check_imports import MAY_IMPORT, ROOT

tracked = subprocess.check_output(["git", "ls-files", *MAY_IMPORT], cwd=ROOT, text=True)
expected = {f"greenbd/{name}" for name in tracked.splitlines()}
shipped = {name for name in ZipFile(sys.argv[1]).namelist() if ".dist-info/" not in name}
faults = [f"missing from the wheel: {name}" for name in sorted(expected - shipped)]
faults += [f"should not be in the wheel: {name}" for name in sorted(shipped - expected)]
sys.exit("\n".join(faults) or None)
