import io

import numpy as np
import pytest
from service.hosts import served_in_thread

from greenbd.client import RemoteError, open_tables, query
from greenbd.server import Limits, create_app
from greenbd.tablegen import ArgumentError, evaluate


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


@pytest.mark.parametrize("R0", [1.5, [], [[1.0], [2.0]]])
def test_query_is_evaluate(server, R0):
    arguments = {"R0": R0, "tau": 0.5, "h": np.inf}
    expected = evaluate("survival", 2, **arguments)
    np.testing.assert_array_equal(query(server, "survival", 2, **arguments), expected, strict=True)


def test_more_values_than_one_request_may_hold(server):
    arguments = {"tau": np.linspace(20, 80, 1001)[:, None], "h": np.linspace(0, 9, 1000)}
    values = query(server, "rate", 3, method="table", **arguments)
    np.testing.assert_array_equal(values, open_tables().lookup("rate", 3, **arguments))


@pytest.mark.parametrize("limits", [Limits(values=30), Limits(work_seconds=0.002)])
def test_batches_shrink_to_a_servers_limits(store, limits):
    arguments = {"tau": np.linspace(1, 2, 100), "h": [[1.0], [2.0]]}
    with served_in_thread(create_app(store, limits)) as url:
        values = query(url, "rate", 2, **arguments)
    np.testing.assert_allclose(values, evaluate("rate", 2, **arguments), rtol=1e-14)


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("R0", {"R0": 0.5}),
        ("method", {"method": "guess"}),
        ("method", {"method": "mpmath", "tau": 1e-6, "theta": [1e-3, 2e-3]}),
        ("tau", {"method": "table", "tau": 1e9}),
    ],
)
def test_a_refusal_names_the_field(server, field, change):
    with pytest.raises(ArgumentError) as raised:
        query(server, "green", 2, **{"R": 1, "R0": 1, "tau": 1, "h": 1} | change)
    assert raised.value.field == field


@pytest.mark.parametrize(
    ("content", "headers"),
    [
        (b"<html>Sign in</html>", {}),
        (npy([1.0]), {}),
        (npy([1.0, 2.0])[:-1], {}),
        (npy([1.0, np.nan]), {}),
        (npy(np.array([None, None])), {}),
        (npy([1.0, 2.0]), {"Repr-Digest": "sha-256=:AAAA:"}),
    ],
    ids=["page", "too few", "cut", "NaN", "pickle", "wrong sum"],
)
def test_a_wrong_answer_is_not_returned(host, own_cache, content, headers):
    host.misbehave(lambda handler, data: handler.reply(200, content, headers), "/")
    with pytest.raises(RemoteError, match="the answer"):
        query(host.url, "rate", 3, tau=[1, 2], h=1)


def test_overload_is_retried(host, own_cache):
    replies = [(200, npy([1.0, 2.0])), (503, b"", {"Retry-After": 0})]
    host.misbehave(lambda handler, data: handler.reply(*replies.pop()), "/")
    assert list(query(host.url, "rate", 3, tau=[1, 2], h=1)) == [1, 2]
