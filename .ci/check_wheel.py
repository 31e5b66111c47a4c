"""Fails unless a wheel holds exactly the tracked source and examples, under greenbd/."""

import subprocess
import sys
from zipfile import ZipFile

from check_imports import MAY_IMPORT, ROOT

paths = [*MAY_IMPORT, "examples", "__init__.py", "__main__.py", "py.typed"]
tracked = subprocess.check_output(["git", "ls-files", *paths], cwd=ROOT, text=True)
expected = {f"greenbd/{name}" for name in tracked.splitlines()}
shipped = {name for name in ZipFile(sys.argv[1]).namelist() if ".dist-info/" not in name}
faults = [f"missing from the wheel: {name}" for name in sorted(expected - shipped)]
faults += [f"should not be in the wheel: {name}" for name in sorted(shipped - expected)]
sys.exit("\n".join(faults) or None)
