"""Servers for the tests, all on loopback: the real one, and a static host that can misbehave."""

import contextlib
import functools
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import uvicorn

from greenbd.client import Tables
from greenbd.tablegen.tables.manifest import Manifest
from greenbd.tablegen.tables.store import LocalStore

SERVE = [sys.executable, "-m", "greenbd.cli", "serve"]

# Two lookups that read one small chunk each.
FIRST = {"quantity": "survival", "dim": 3, "R0": 1.2, "tau": 0.5, "h": 2.0}
SECOND = {"quantity": "rate", "dim": 3, "tau": 50.0, "h": 2.0}


def make_store(path, accuracy=1e-4, lookups=(FIRST, SECOND)):
    """A store with only the chunks of these lookups."""
    tables = Tables(LocalStore.create(path, Manifest.new(accuracy), on_demand=True))
    for lookup in lookups:
        tables.lookup(**lookup)
    return path


def client_of(url):
    """Patient, since a busy machine is no fault of the server."""
    return httpx.Client(base_url=url, timeout=120, verify=False)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


def answers(url):
    with contextlib.suppress(httpx.TransportError):
        return httpx.get(f"{url}/healthz", verify=False).is_success
    return False


@contextlib.contextmanager
def served_by_command(*options, **environment):
    """`greenbd serve`. Yields its URL and its process, and fails if it prints a traceback."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as file:
        command = [*SERVE, "--port", "0", *map(str, options)]
        process = subprocess.Popen(command, stderr=file, env=os.environ | environment)
        try:
            wait_until(lambda: "http://" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            url = re.search(r"http://\S+", log.read_text())[0]
            wait_until(lambda: answers(url))
            yield url, process
        finally:
            process.terminate()
            process.wait(60)
        assert "Traceback" not in log.read_text(), log.read_text()


@contextlib.contextmanager
def served_in_thread(app, lifespan="off"):
    """An application under uvicorn. Without its lifespan it starts no process until it must."""
    config = uvicorn.Config(app, log_level="warning", lifespan=lifespan, timeout_keep_alive=75)
    server = uvicorn.Server(config)
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_until(lambda: server.started)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        host.requests.append(self.path)
        if host.faults > 0 and host.pattern in self.path:
            host.faults -= 1
            file = Path(self.translate_path(self.path))
            with contextlib.suppress(OSError):
                host.fault(self, file.read_bytes() if file.is_file() else b"")
        else:
            super().do_GET()

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.do_GET()

    def reply(self, status, content, headers=()):
        self.send_response(status)
        for name, value in ({"Content-Length": len(content)} | dict(headers)).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


class StaticHost(ThreadingHTTPServer):
    """Python's own file server, which behaves until `misbehave` is called."""

    def __init__(self, folder, port=0):
        super().__init__(("127.0.0.1", port), functools.partial(_Handler, directory=folder))
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.requests, self.faults = [], 0
        self.stopped = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def misbehave(self, fault, pattern, times=float("inf")):
        """Answer paths that contain `pattern` by `fault(handler, the file's bytes)`."""
        self.fault, self.pattern, self.faults = fault, pattern, times

    def stop(self):
        self.stopped.set()
        self.shutdown()
        self.server_close()
