"""The explorer and /docs in Chromium, which may reach nothing but the server."""

import json
import os
import shlex
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from greenbd.client import Pair, open_tables
from greenbd.tablegen import evaluate
from greenbd.tablegen.quantities import QUANTITIES

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, server):
    faults = []

    def block(route):
        faults.append(route.request.url)
        route.abort()

    page = browser.new_page(base_url=server)
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(server + "/"), block)
    page.on("pageerror", faults.append)
    yield page
    page.close()
    assert not faults


@pytest.fixture
def explorer(page):
    page.goto("/")
    settle(page)
    return page


def settle(page):
    page.wait_for_selector("#results[aria-busy=false]")


def shown_request(page):
    words = shlex.split(page.inner_text("#curl"))
    assert words[0] == "curl"
    return words[1], json.loads(words[words.index("-d") + 1])


def test_every_quantity_is_drawn_with_its_error(explorer):
    for name in QUANTITIES:
        explorer.select_option("#quantity", name)
        settle(explorer)
        assert explorer.is_hidden("#problem"), explorer.inner_text("#problem")
        assert explorer.inner_text("#title").startswith(f"{name} in 3D")
        # Some pairs escape, and their times are infinite.
        assert (explorer.locator("#curves circle.table").count() == 61) == (name != "draw_time")
        assert "NaN" not in explorer.inner_html("#results")
        assert float(explorer.inner_text("#worst").split()[2]) < 1e-4


def test_the_error_is_relative_where_that_is_promised(page):
    page.goto("/?quantity=reacted&h=1e-9")
    settle(page)
    point = {key: x for key, x in shown_request(page)[1].items() if key != "method"}
    worst = abs(open_tables().lookup("reacted", **point) / evaluate("reacted", **point) - 1).max()
    assert float(page.inner_text("#worst").split()[2]) == pytest.approx(worst, rel=0.06)


def test_the_address_keeps_the_settings(explorer):
    explorer.select_option("#quantity", "green")
    explorer.select_option("#axis", "theta")
    explorer.fill("#h-slider", "4")
    settle(explorer)
    before = shown_request(explorer)
    explorer.goto(explorer.url)
    settle(explorer)
    assert shown_request(explorer) == before and before[1]["h"] == "inf"
    explorer.goto("/?quantity=<b>none</b>")
    settle(explorer)
    assert "quantity=<b>none</b>" in explorer.inner_text("#problem")
    explorer.goto("/?a=0.005&length_unit=um")
    settle(explorer)
    assert "length_unit=um, which this view does not use" in explorer.inner_text("#problem")


def test_units_on_a_phone(page, http):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/?quantity=green&a=5+nm&D=2+um^2/s&ka=0.05+um^3/s&r0=7.5+nm&t=0.01+ms")
    settle(page)
    url, body = shown_request(page)
    expected = Pair(3, 5, 2, 50).green(r=body["r"], r0=7.5, t=10)
    assert http.post(url, json=body).json()["value"] == expected.tolist()
    assert (body["r"][0], body["r"][-1]) == (5, pytest.approx(7.5 + 6 * 20**0.5, 1e-3))
    assert "1/nm^3" in page.inner_text("#title") and "r (nm)" in page.text_content("#curves")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for label in page.locator("svg text").all():
        box = label.bounding_box()
        assert box["height"] >= 12 and 0 <= box["x"] <= 360 - box["width"]


def test_the_controls_move_the_curve_and_the_curl_line(explorer, http):
    explorer.select_option("#quantity", "green")
    explorer.select_option("#dim", "2")
    for slider, position in {"tau": "-2", "h": "4", "R0": "-1"}.items():
        explorer.fill(f"#{slider}-slider", position)
    settle(explorer)

    url, body = shown_request(explorer)
    assert (body["dim"], body["tau"], body["h"], body["R0"]) == (2, 0.01, "inf", 1.1)
    expected = evaluate("green", 2, R=body["R"], R0=1.1, tau=0.01, h=np.inf)
    assert http.post(url, json=body).json()["value"] == expected.tolist()
    points = explorer.get_attribute("#curves path.direct", "d")[1:].split("L")
    heights = [-float(point.split(",")[1]) for point in points]
    assert np.corrcoef(heights, expected)[0, 1] == pytest.approx(1, abs=1e-9)


def test_points_beyond_the_tables_are_left_out(explorer):
    explorer.fill("#R0", "3.5")
    settle(explorer)
    assert "beyond the tables" in explorer.inner_text("#worst")
    assert 0 < explorer.locator("#curves circle.table").count() < 61


def test_bad_input_is_explained_and_stays_text(explorer):
    text = "<img src=x>'; ls '"
    explorer.fill("#tau", text)
    settle(explorer)
    assert explorer.inner_text("#problem").startswith("tau must")
    assert explorer.locator("img, #curves path").count() == 0
    assert shown_request(explorer)[1]["tau"] == text
    explorer.fill("#tau", "0.1")
    settle(explorer)
    assert explorer.is_hidden("#problem")


def test_docs_run_their_example(page):
    page.goto("/docs")
    page.get_by_text("One Value").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    value = evaluate("p_reac", 2, R=1.1, R0=1.05, tau=0.01, h=3)
    expect(page.locator(".live-responses-table")).to_contain_text(f"{value}", timeout=60_000)
