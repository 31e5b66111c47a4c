"""Programs, shell scripts and HTTP clients that were written for a release keep working."""

import json
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI
from pydantic import create_model
from release.interface import breaks, describe, describe_command, describe_module, describe_routes

from greenbd.simulator import IncompleteRunError
from greenbd.tablegen import ArgumentError


def test_the_interface_holds_all_of_the_release(release):
    assert breaks(json.loads((release / "interface.json").read_text()), describe()) == []


def test_errors_keep_the_attributes_that_no_class_lists():
    error = ArgumentError("tau", "too large")
    assert (error.field, error.message) == ("tau", "too large")
    assert IncompleteRunError("stopped", result="so far").result == "so far"


def module(**names):
    return describe_module(SimpleNamespace(__name__="m", __all__=list(names), **names))


def assert_found(old, new, fault):
    found = breaks(old, new)
    assert any(fault in line for line in found) if fault else not found, found


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, *, c=2: 0, "b is gone"),
        (lambda x, b=1, *, c=2: 0, "a is gone"),
        (lambda a, d=0, b=1, *, c=2: 0, "b had the position 1"),
        (lambda a, *, b=1, c=2: 0, "b can no longer be passed by position"),
        (lambda a, /, b=1, *, c=2: 0, "a can no longer be passed by keyword"),
        (lambda a, b=3, *, c=2: 0, "b had the default 1"),
        (lambda a, b, *, c=2: 0, "b had the default 1"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
        (3, "changed from function to attribute"),
    ],
)
def test_a_changed_function_is_judged(function, fault):
    assert_found(module(f=lambda a, b=1, *, c=2: 0), module(f=function, g=lambda z: 0), fault)


def test_a_changed_class_is_judged():
    @dataclass
    class Old(ValueError):
        size: int
        shape: int
        time = property(lambda self: 0)

        def step(self, count=1): ...

    @dataclass
    class New(Exception):
        shape: int

        def time(self): ...

    assert breaks(module(C=Old, f=len), module(C=New)) == [
        "m.C: no longer offers ValueError",
        "m.C: size is gone",
        "m.C: shape had the position 1, and now has 0",
        "m.C.size: is gone",
        "m.C.step: is gone",
        "m.C.time: changed from attribute to method",
        "m.f: is gone",
    ]


def test_a_changed_command_is_judged():
    def old(
        file: str,
        output: Annotated[str, typer.Option("--output", "-o")] = "out",
        key: list[str] | None = None,
        quiet: bool = False,
    ): ...

    def new(
        renamed: str,
        second: str,
        output: Annotated[str, typer.Option("--output")] = "out",
        key: str | None = None,
        quiet: Annotated[int, typer.Option("--quiet", "--no-quiet")] = False,
        added: int = 0,
    ): ...

    def command(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return describe_command("c", typer.main.get_command(app))

    assert breaks(command(old), command(new)) == [
        "c: -o is gone",
        "c: --key no longer accepts several values",
        "c: --quiet no longer accepts no value",
        "c: --no-quiet no longer accepts no value",
        "c: argument 2 is new and required",
    ]


def test_a_changed_route_is_judged():
    old, new = FastAPI(), FastAPI()

    @old.get("/v", response_model=create_model("Answer", value=(float, ...), method=(str, ...)))
    @old.get("/w")
    def before(form: Literal["json", "npy"] = "json", tau: float = 1): ...

    @new.get("/v", response_model=create_model("Answer", value=(float, ...), unit=(str, ...)))
    def after(dim: int, form: Literal["json", "csv"] = "json", t: float = 1): ...

    assert sorted(breaks(describe_routes(old.openapi()), describe_routes(new.openapi()))) == [
        "GET /v: dim is new and required",
        "GET /v: form no longer accepts npy",
        "GET /v: no longer offers method",
        "GET /v: tau is gone",
        "GET /w: is gone",
    ]
