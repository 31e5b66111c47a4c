"""The public interface as plain data, and the changes to it that would break a program.

An interface maps each name, command and route to an entry with these keys, all but the first
optional:

    kind        "function", "class", "attribute", "command", "route", ...
    offers      what a caller may rely on: a class's bases, or the fields of a route's answer
    parameters  by name, each with `by` (how it may be passed), its `position`, its `default` unless
                it is required, and `accepts` (the forms or values that it takes)
"""

import dataclasses
import importlib
import inspect
from inspect import Parameter

import typer

from greenbd.cli.app import app
from greenbd.server import create_app

MODULES = ("tablegen", "client", "server", "simulator", "simulator.smoldyn", "cli")
# Made by open_tables, load_model and from_dict. Their constructors take private parts.
NO_CONSTRUCTOR = ("Tables", "Model")

_PASSED_BY = {
    Parameter.POSITIONAL_ONLY: ["position"],
    Parameter.POSITIONAL_OR_KEYWORD: ["position", "keyword"],
    Parameter.KEYWORD_ONLY: ["keyword"],
}
_VARIADIC = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


def describe():
    """The interface of the greenbd that is installed."""
    interface = {}
    for name in MODULES:
        interface |= describe_module(importlib.import_module(f"greenbd.{name}"))
    interface |= describe_command("greenbd", typer.main.get_command(app))
    return interface | describe_routes(create_app().openapi())


def breaks(old, new):
    """Each way in which `new` fails a program that was written against `old`."""
    return [f"{name}: {fault}" for name in old for fault in _faults(old[name], new.get(name))]


def _faults(old, new):
    if new is None:
        yield "is gone"
        return
    if old["kind"] != new["kind"]:
        yield f"changed from {old['kind']} to {new['kind']}"
    for lost in _lost(old, new, "offers"):
        yield f"no longer offers {lost}"
    before, after = old.get("parameters", {}), new.get("parameters", {})
    for name in before:
        for fault in _parameter_faults(before[name], after.get(name)):
            yield f"{name} {fault}"
    for name in after:
        if name not in before and "default" not in after[name]:
            yield f"{name} is new and required"


def _parameter_faults(old, new):
    if new is None:
        yield "is gone"
        return
    for lost in _lost(old, new, "by"):
        yield f"can no longer be passed by {lost}"
    for lost in _lost(old, new, "accepts"):
        yield f"no longer accepts {lost}"
    for key in ("position", "default"):
        if key in old and old[key] != new.get(key):
            yield f"had the {key} {old[key]}, and now has {new.get(key, 'none')}"


def _lost(old, new, key):
    return [item for item in old.get(key, ()) if item not in new.get(key, ())]


def describe_module(module):
    entries = {}
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        entries |= _describe_class(path, value) if inspect.isclass(value) else {path: _entry(value)}
    return entries


def _describe_class(path, cls):
    entry = {"kind": "class", "offers": [base.__name__ for base in cls.__mro__[1:-1]]}
    if inspect.isfunction(cls.__init__) and cls.__name__ not in NO_CONSTRUCTOR:
        entry["parameters"] = _parameters(cls.__init__, skip=1)
    names = set(dir(cls)) - set(dir(Exception))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    entries = {path: entry}
    for name in sorted(name for name in names if not name.startswith("_")):
        takes_self = inspect.isfunction(inspect.getattr_static(cls, name, None))
        entries[f"{path}.{name}"] = _entry(getattr(cls, name, None), takes_self)
    return entries


def _entry(value, takes_self=False):
    if not callable(value):
        return {"kind": "attribute"}
    kind = "method" if takes_self else "function"
    return {"kind": kind, "parameters": _parameters(value, skip=int(takes_self))}


def _parameters(function, skip):
    found = {}
    for position, given in enumerate([*inspect.signature(function).parameters.values()][skip:]):
        if given.kind in _VARIADIC:
            name, entry = _VARIADIC[given.kind], {"default": "empty"}
        else:
            name, entry = given.name, {"by": _PASSED_BY[given.kind]}
        if given.kind <= Parameter.VAR_POSITIONAL:
            entry["position"] = position
        if given.default is not Parameter.empty:
            entry["default"] = repr(given.default)
        found[name] = entry
    return found


def describe_command(path, command):
    """A command and those under it. An argument goes by its place, since nobody types its name."""
    parameters, arguments = {}, 0
    for given in command.params:
        entry = {"accepts": ["no value" if getattr(given, "is_flag", False) else "a value"]}
        if given.multiple or given.nargs == -1:
            entry["accepts"].append("several values")
        if not given.required:
            entry["default"] = repr(given.default)
        if given.param_type_name == "argument":
            arguments += 1
            parameters[f"argument {arguments}"] = entry
        else:
            first, *aliases = [*given.opts, *given.secondary_opts]
            parameters[first] = entry
            # Another spelling of a required flag asks nothing more of the user.
            parameters |= dict.fromkeys(aliases, {"default": "None"} | entry)
    entries = {path: {"kind": "command", "parameters": parameters}}
    for name, below in getattr(command, "commands", {}).items():
        entries |= describe_command(f"{path} {name}", below)
    return entries


def describe_routes(openapi):
    def resolved(schema):
        name = schema.get("$ref", "").rpartition("/")[2]
        return openapi["components"]["schemas"][name] if name else schema

    def json_schema(message):
        return resolved(message.get("content", {}).get("application/json", {}).get("schema", {}))

    def forms(schema):
        schema = resolved(schema)
        if "anyOf" in schema:
            return [form for option in schema["anyOf"] for form in forms(option)]
        return schema.get("enum", [schema.get("type", "anything")])

    def parameter(place, schema, required):
        default = {} if required else {"default": repr(schema.get("default"))}
        return {"by": [place], "accepts": forms(schema), **default}

    def fields(schema):
        schema = resolved(schema)
        if "items" in schema:
            yield from fields(schema["items"])
        for name, inner in schema.get("properties", {}).items():
            yield name
            yield from (f"{name}.{field}" for field in fields(inner))

    entries = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            parameters = {
                given["name"]: parameter(given["in"], given["schema"], given.get("required"))
                for given in operation.get("parameters", ())
            }
            body = json_schema(operation.get("requestBody", {}))
            for name, schema in body.get("properties", {}).items():
                parameters[name] = parameter("body", schema, name in body.get("required", ()))
            answer = operation["responses"]["200"]
            entries[f"{method.upper()} {path}"] = {
                "kind": "route",
                "offers": [*answer.get("content", ()), *fields(json_schema(answer))],
                "parameters": parameters,
            }
    return entries
