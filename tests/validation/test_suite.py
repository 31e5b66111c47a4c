"""The suite's own exact answers, its command, and the page that it writes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from validation import page, run
from validation.cases.debye import EDGE, debye_rate, reacted_from_edge
from validation.catalogue import CASES
from validation.survey import load

from greenbd.tablegen import evaluate


@pytest.mark.parametrize("h", [1.0, math.inf])
@pytest.mark.parametrize("dim", [2, 3])
def test_smoluchowski_equation_without_a_force_gives_the_greens_function(dim, h):
    times = np.array([0.8, 6.4])
    exact = evaluate("reacted", dim=dim, R0=EDGE, tau=times, h=h)
    assert reacted_from_edge(dim, h, 0.0, times) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(("h", "at_contact"), [(math.inf, -2), (1, -2), (math.inf, 1)])
def test_smoluchowski_equation_tends_to_debyes_rate(h, at_contact):
    early, late = reacted_from_edge(3, h, at_contact, np.array([1000.0, 4000.0]))
    ever = 2 * late - early  # the remainder falls as 1 / sqrt(t)
    assert EDGE * ever == pytest.approx(debye_rate(h, at_contact), rel=1e-3)


def test_the_command_saves_draws_and_fails_on_a_missed_bar(tmp_path, monkeypatch, capsys):
    arguments = ["absorption", "--results", str(tmp_path), "--docs", str(tmp_path)]
    assert run.main(arguments) == 0
    text, picture = (tmp_path / "validation.md"), tmp_path / "images/validation-absorption.png"
    first = text.read_bytes(), picture.read_bytes()
    picture.unlink()
    assert run.main([*arguments, "--redraw"]) == 0
    assert (text.read_bytes(), picture.read_bytes()) == first
    assert "MISSED" not in capsys.readouterr().out

    monkeypatch.setitem(CASES, "absorption", replace(CASES["absorption"], bar=1e-6))
    assert run.main([*arguments, "--redraw"]) == 1
    assert "MISSED" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [["nonsense"], ["trap", "--redraw"]])
def test_the_command_refuses_what_it_cannot_do(arguments, tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        run.main([*arguments, "--results", str(tmp_path)])
    assert stop.value.code == 2
    assert arguments[0] in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("name", CASES)
def test_the_page_shows_the_saved_numbers(name):
    text = (run.DOCS / "validation.md").read_text(encoding="utf-8")
    records = load(run.HERE / "results" / f"{name}.jsonl")
    assert page.with_table(text, CASES[name], records) == text
    assert f"images/validation-{name}.png" in text
