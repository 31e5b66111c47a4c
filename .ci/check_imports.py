"""Fails if an import is absolute or goes the wrong way, or the engine's state has two writers."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
ENGINE = ROOT / "simulator" / "engine"
MAY_IMPORT = {
    "tablegen": set(),
    "client": {"tablegen"},
    "server": {"tablegen"},
    "simulator": {"client"},
    "cli": {"tablegen", "client", "server", "simulator"},
}

# The parts of a folder, lowest first. A part imports only from those before it, and parts that
# are joined by | not from each other. `state` stands for the state.py of any subpackage.
LAYERS = {
    "simulator": "errors engine geometry model importers|rules planning|smoldyn|networks "
    "simulation runs views",
    "simulator/engine": "toolkit meshes parameters state pairs boundaries surfaces world "
    "particles neighbors paths events motion reactions threads step|storage|insertion",
    "simulator/importers": "conversion|writer networks|smoldyn bionetgen|sbml formats",
    "simulator/runs": "errors setup result execution control resuming driver",
}


def imported(path):
    """The line of each import, and its target: a path from the root, or else an absolute name."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module, level = getattr(node, "module", None), getattr(node, "level", 0)
            for name in [module] if module else [alias.name for alias in node.names]:
                base = package[: len(package) + 1 - level]
                yield node.lineno, (*base, *name.split(".")) if level else name


def part_of(module, folder):
    """Which part of a folder a module lies in, if any."""
    depth = folder.count("/") + 1
    if "/".join(module[:depth]) != folder or module[depth:] in [(), ("__init__",)]:
        return None
    return "state" if module[depth + 1 :] == ("state",) else module[depth]


def import_faults(path):
    module = path.relative_to(ROOT).with_suffix("").parts
    for line, target in imported(path):
        if isinstance(target, str):
            if target.split(".")[0] in {"greenbd", *MAY_IMPORT}:
                yield line, f"import {target} relatively"
            continue
        if target[0] not in {module[0], *MAY_IMPORT[module[0]]}:
            yield line, f"{module[0]} may not import {target[0]}"
        if "boundaries" in target[:-1] and "boundaries" not in module:
            yield line, "import only what the boundaries package exports"
        for folder, order in LAYERS.items():
            rank = {part: k for k, layer in enumerate(order.split()) for part in layer.split("|")}
            own, other = part_of(module, folder), part_of(target, folder)
            if own and own not in rank:
                yield line, f"give {own} a place in the layers of {folder}"
            elif own and other and own != other and rank.get(other, len(rank)) >= rank[own]:
                yield line, f"in {folder}, {own} may not import {other}"


def state_owners():
    """The subpackage that declares each of the world's fields. The rules belong to none."""
    declared = {"Rules": None}
    for path in ENGINE.glob("*/state.py"):
        classes = (n for n in ast.parse(path.read_bytes()).body if isinstance(n, ast.ClassDef))
        declared |= {node.name: path.parent.name for node in classes}
    nodes = ast.parse((ENGINE / "world.py").read_bytes()).body
    (world,) = (node for node in nodes if getattr(node, "name", None) == "World")
    fields = (node for node in world.body if isinstance(node, ast.AnnAssign))
    return declared, {
        node.target.id: declared.get(ast.unparse(node.annotation), "step") for node in fields
    }


def write_faults(path, declared, fields):
    """Follow local names back to the world's fields, and report stores into another's."""

    def owner(node, names):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "world":
            return fields[node.attr]
        if isinstance(node, ast.Attribute | ast.Subscript):
            return owner(node.value, names)
        return names.get(getattr(node, "id", None), own)

    own = path.parent.name
    for function in ast.walk(ast.parse(path.read_bytes())):
        if not isinstance(function, ast.FunctionDef):
            continue
        hints = {one.arg: getattr(one.annotation, "id", None) for one in function.args.args}
        # Whoever schedules or takes an event may fill it in.
        names = {name: declared.get(hint, own) for name, hint in hints.items() if hint != "Event"}
        for node in ast.walk(function):
            for target in node.targets if isinstance(node, ast.Assign) else []:
                sides = [getattr(side, "elts", [side]) for side in (target, node.value)]
                for name, value in zip(*sides, strict=False):
                    if isinstance(name, ast.Name):
                        names[name.id] = owner(value, names)
        for node in ast.walk(function):
            stores = isinstance(getattr(node, "ctx", None), ast.Store)
            if stores and not isinstance(node, ast.Name) and owner(node, names) != own:
                yield node.lineno, f"{own} does not own {ast.unparse(node)}"


def faults():
    owners = state_owners()
    for path in (path for folder in MAY_IMPORT for path in sorted((ROOT / folder).rglob("*.py"))):
        found = list(import_faults(path))
        if path.parent.parent == ENGINE:
            found += write_faults(path, *owners)
        yield from (f"{path}:{line}: {fault}" for line, fault in found)


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
