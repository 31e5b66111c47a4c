"""Fails if an import between the five folders is absolute, or goes the wrong way."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "tablegen": set(),
    "client": {"tablegen"},
    "server": {"tablegen"},
    "simulator": {"client"},
    "cli": {"tablegen", "client", "server", "simulator"},
}


def faults(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        module, level = getattr(node, "module", None), getattr(node, "level", 0)
        for name in [module] if module else [alias.name for alias in node.names]:
            target = name.split(".")[0]
            if level == 0 and target in {"greenbd", *MAY_IMPORT}:
                yield f"{path}:{node.lineno}: import {name} relatively"
            elif level > len(package) and target not in {package[0], *MAY_IMPORT[package[0]]}:
                yield f"{path}:{node.lineno}: {package[0]} may not import {target}"


if __name__ == "__main__":
    paths = [path for folder in MAY_IMPORT for path in sorted((ROOT / folder).rglob("*.py"))]
    sys.exit("\n".join(fault for path in paths for fault in faults(path)) or None)
