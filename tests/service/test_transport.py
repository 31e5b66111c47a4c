"""The client among restarts, redirects and a site's settings. Every address here is loopback."""

import email.utils
import io
import socket
import time
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from service.hosts import StaticHost

from greenbd.client import RemoteError, query, settings, transport
from greenbd.tablegen import evaluate

POINT = {"tau": [1, 2], "h": 1}


def answer(handler, data=b""):
    np.save(file := io.BytesIO(), [1.0, 2.0])
    handler.reply(200, file.getvalue())


@pytest.fixture
def clock(monkeypatch):
    """The client's pauses pass at once, and are counted."""
    clock = SimpleNamespace(slept=0.0, time=time.time, woken=lambda: None)
    clock.monotonic = lambda: time.monotonic() + clock.slept

    def sleep(seconds):
        clock.slept += seconds
        clock.woken()

    clock.sleep = sleep
    monkeypatch.setattr(transport, "time", clock)
    return clock


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        return reserved.getsockname()[1]


def test_a_restart_is_outlasted(store, clock, closed_port):
    started = []

    def start_late():
        if clock.slept > 15 and not started:
            started.append(StaticHost(store, closed_port))
            started[0].misbehave(answer, "/")

    clock.woken = start_late
    try:
        assert query(f"http://127.0.0.1:{closed_port}", "rate", 3, **POINT).tolist() == [1, 2]
    finally:
        for host in started:
            host.stop()


@pytest.mark.parametrize(("timeout", "least", "most"), [(180, 15, 22), (3, 1, 3)])
def test_a_server_that_stays_down_is_given_up(clock, closed_port, timeout, least, most):
    with pytest.raises(RemoteError, match="server is running"):
        query(f"http://127.0.0.1:{closed_port}", "rate", 3, **POINT, timeout=timeout)
    assert least < clock.slept < most


def test_retry_after_may_be_a_date(host, clock):
    def busy(handler, data):
        host.misbehave(answer, "/")
        later = email.utils.formatdate(time.time() + 40, usegmt=True)
        handler.reply(503, b"", {"Retry-After": later})

    host.misbehave(busy, "/")
    assert query(host.url, "rate", 3, **POINT).tolist() == [1, 2]
    assert clock.slept == pytest.approx(40, abs=1.1)


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_query_follows_a_redirect_with_its_body(host, server, status):
    host.misbehave(lambda h, data: h.reply(status, b"", {"Location": server + h.path}), "/")
    assert (query(host.url, "rate", 3, **POINT) == evaluate("rate", 3, **POINT)).all()


def test_a_password_does_not_follow_to_another_server():
    old = httpx.URL("http://me:secret@a.example/x")
    for new, kept in (
        ("https://a.example", 1),
        ("http://a.example:81", 0),
        ("http://b.example", 0),
    ):
        assert bool(transport._redirected(old, httpx.URL(new)).password) == kept


@pytest.fixture
def elsewhere(monkeypatch):
    """Treat the test's own server as another machine's, and start from no settings."""
    monkeypatch.setattr(settings, "_is_loopback", lambda host: False)
    for scheme in ("http", "https", "all", "no"):
        for name in (f"{scheme}_proxy", f"{scheme.upper()}_PROXY"):
            monkeypatch.delenv(name, raising=False)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HTTP_PROXY", "ftp://me:secret@127.0.0.1"),
        ("https_proxy", "http://127.0.0.1:port"),
        ("ALL_PROXY", "socks4://127.0.0.1:{port}"),
        ("http_proxy", "http://me:secret@127.0.0.1:{port}"),
        ("SSL_CERT_FILE", "{folder}/absent.pem"),
        ("SSL_CERT_FILE", __file__),
        ("SSL_CERT_DIR", "{folder}/absent"),
    ],
)
def test_a_bad_setting_is_named(host, elsewhere, monkeypatch, clock, closed_port, name, value):
    host.misbehave(answer, "/")
    monkeypatch.setenv(name, value.format(port=closed_port, folder=host.folder))
    with pytest.raises(RemoteError, match=name) as caught:
        query(host.url, "rate", 3, **POINT)
    assert "secret" not in str(caught.value) and clock.slept < 2
