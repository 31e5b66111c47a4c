"""Prints the lowest declared version of each dependency, and of gsd, for pip."""

import tomllib

from check_imports import ROOT

project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["gsd"]:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
