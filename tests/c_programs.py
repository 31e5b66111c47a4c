"""Compile C against the shipped header, and call it from Python."""

import ctypes
import os
import shutil
import subprocess

import numpy as np
import pytest

from greenbd.tablegen.export.step import SOURCES, source_file

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-O2"]
SANITIZERS = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
# The leak checker needs ptrace, which containers often forbid.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}


def compiler():
    path = shutil.which("cc")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no C compiler on PATH")
    return path


def build(folder, source, *flags):
    for name in SOURCES:
        (folder / name).write_bytes(source_file(name))
    program = folder / "program"
    command = [compiler(), *STRICT, *flags, "-I", folder, "-x", "c", folder / source]
    subprocess.run([*command, "-o", program, "-lm"], check=True)
    return program


def run(*command):
    arguments = list(map(str, command))
    return subprocess.run(arguments, capture_output=True, text=True, env=ENVIRONMENT, timeout=300)


def shared_library(folder):
    return ctypes.CDLL(build(folder, "greenbd.h", "-shared", "-fPIC", "-DGBD_API="))


class OpenPair:
    """`pair.p_enc(r, r0, theta)` calls gbd_p_enc at each of the broadcast arguments."""

    def __init__(self, library, path):
        self._library, self._pair = library, ctypes.c_void_p()
        assert library.gbd_open(bytes(path), ctypes.byref(self._pair)) == 0

    def __getattr__(self, name):
        function = getattr(self._library, f"gbd_{name}")
        function.restype = ctypes.c_double
        return np.vectorize(lambda *x: function(self._pair, *map(ctypes.c_double, x)), [float])
