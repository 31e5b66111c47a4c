"""Uses each command of the installed greenbd, in the current folder. One process keeps it quick."""

import contextlib
import io
import shlex
import sys
from pathlib import Path

from fastapi.testclient import TestClient

from greenbd.cli import main
from greenbd.server import create_app

SHORT = "model.toml --set 'run.duration=10 ms' --set 'output.positions_every=5 ms'"
COMMANDS = f"""\
--help
--version
run -h
check -h
plot -h
export -h
import -h
example -h
eval -h
serve -h
tables build -h
example membrane -o model.toml
check {SHORT}
run {SHORT} -o out.zarr --replicates 2 --threads 1 -q
run {SHORT} -o out.zarr --resume
plot out.zarr --mass-action
plot out.zarr --snapshot last
export out.zarr -o out.csv
export out.zarr -o out.gsd
import smoldyn.txt -o imported.toml
eval survival --dim 3 --R0 1.5 --tau 1 --h 2
eval survival --dim 3 --a 5nm --D 2um^2/s --ka 3e7/M/s --r0 6,8nm --t 1ms
serve --cors -h
tables header
tables info"""
SMOLDYN = """\
dim 2
boundaries x 0 9 p
boundaries y 0 9 p
species A
difc A 1
reaction decay A -> 0 1
time_stop 1
time_step 0.01
"""

Path("smoldyn.txt").write_text(SMOLDYN)
for command in COMMANDS.splitlines():
    sys.argv = ["greenbd", *shlex.split(command)]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            main()
    except SystemExit as stop:
        if stop.code:
            sys.exit(f"greenbd {command} ended with status {stop.code}")
with TestClient(create_app()) as http:
    for path in ("/", "/docs", "/openapi.json", "/v1/values/survival?dim=3&R0=1.5&tau=1&h=2"):
        http.get(path).raise_for_status()
