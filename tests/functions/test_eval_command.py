import csv
import math

import pytest

from greenbd.cli import main
from greenbd.tablegen import evaluate


@pytest.fixture
def run(monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr("sys.argv", ["greenbd", "eval", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_one_value_is_printed_in_full(run):
    status, out, _ = run("p_reac --dim 2 --R 1.1 --R0 1.05 --tau 0.01 --h 3")
    assert status == 0
    assert float(out) == evaluate("p_reac", 2, R=1.1, R0=1.05, tau=0.01, h=3)


def test_ranges_give_a_row_for_each_combination(run):
    _, out, _ = run("survival --dim 3 --R0 1:2:3 --tau 0.01:1:3:log --h 1,inf")
    header, *rows = csv.reader(out.splitlines())
    assert header == ["R0", "tau", "h", "survival"]
    assert len(rows) == 18
    assert rows[9][:3] == ["1.5", "0.1", "inf"]
    for R0, tau, h, value in (map(float, row) for row in rows):
        assert value == pytest.approx(evaluate("survival", 3, R0=R0, tau=tau, h=h), abs=1e-15)


def test_pi_and_forced_csv(run):
    _, out, _ = run("angular_cdf --dim 2 --R 1 --R0 1 --tau 1 --theta pi --csv")
    assert out == f"R,R0,tau,theta,angular_cdf\n1.0,1.0,1.0,{math.pi},1.0\n"


def test_mpmath_prints_more_than_a_double_holds(run):
    _, out, _ = run("rate --dim 3 --tau 1 --h inf --method mpmath --digits 25")
    assert out.startswith("19.656186017981237063043")  # 4π + 4√π


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rat --tau 1 --h 1", "Did you mean 'rate'"),
        ("rate --tau 1", "h is missing"),
        ("rate --tau 1 --h 1 --R 2", "does not depend on R"),
        ("rate --tau 1,x --h 1", "'x' is not a number"),
        ("rate --tau 1:2 --h 1", "START:STOP:COUNT"),
        ("rate --tau 1:2:2.5 --h 1", "whole number"),
        ("rate --tau 1 --h 0:1:3:log", "greater than 0"),
        ("rate --tau 1 --h 0:inf:3", "finite ends"),
        ("rate --tau 1:2:1e4 --h 1:2:1e4", "the limit is"),
        ("rate --tau 1,-1 --h 1", "tau must be"),
        ("rate --tau 1e-4 --h 1 --method quadrature", "direct"),
    ],
)
def test_a_mistake_exits_with_status_2_and_prints_no_values(run, line, cause):
    status, out, err = run(f"{line} --dim 2")
    assert (status, out) == (2, "")
    assert cause in err


def test_units_come_with_a(run):
    pair = "--dim 3 --a 5nm --D 2um^2/s --ka 0.05um^3/s"
    _, out, _ = run(f"draw_distance {pair} --r0 7.5nm --t 10,20us --u 0.5 --length-unit um")
    header, first, _ = csv.reader(out.splitlines())
    assert header[:3] == ["a (um)", "D (um^2/us)", "ka (um^3/us)"]
    assert header[3:] == ["u", "r0 (um)", "t (us)", "draw_distance (um)"]
    R = evaluate("draw_distance", 3, u=0.5, R0=1.5, tau=0.8, h=50 / (40 * math.pi))
    assert float(first[-1]) == pytest.approx(0.005 * R, rel=1e-11)
    assert "with a, give r0" in run(f"survival {pair} --R0 1.5 --t 10")[2]
    assert "a is missing" in run("survival --dim 3 --r0 1.5 --t 10 --h 1")[2]


def test_a_lookup_and_its_hint(run):
    _, out, _ = run("survival --dim 3 --r0 1.5 --tau 0.5 --h 2 --method table")
    assert 0 < abs(float(out) - evaluate("survival", 3, R0=1.5, tau=0.5, h=2)) < 1e-4
    assert "use --method direct" in run("rate --dim 3 --tau 1e6 --h 2 --method table")[2]
