"""Smoldyn's commands as actions, and its transparent walls."""

import numpy as np
import pytest
from pytest import approx

from greenbd.simulator import Simulation
from greenbd.simulator.smoldyn import convert_smoldyn

START = """\
dim 2
boundaries x -50 50 {wall}
boundaries y 0 100 r
species A B
time_start 2
time_stop 12
time_step 0.01
"""


@pytest.fixture
def convert(tmp_path):
    def convert(lines, wall="r"):
        (path := tmp_path / "config.txt").write_text(START.format(wall=wall) + lines)
        return convert_smoldyn(path)

    return convert


@pytest.mark.parametrize(
    ("when", "times"),
    [
        ("b", [0]),
        ("@ 1", [0]),
        ("@ 4.995", [3]),
        ("& 250", [2.5]),
        ("i 0 9 3", [0, 3, 6]),
        ("i 3 4 5", [1]),
        ("j 100 500 200", [1, 3, 5]),
        ("n 400", [0, 4, 8]),
        ("a", []),
    ],
)
def test_timing(convert, when, times):
    actions = convert(f"cmd {when} killmol A").model.actions or ()
    turns = [action.time_of(turn) for action in actions for turn in range(5)]
    assert [time for time in turns if time <= 10] == approx(times)


def test_commands_change_the_particles(convert):
    conversion = convert("""
        cmd @ 3 volumesource A 400 -50 0 0 100
        cmd @ 3 set mol 400 A 0-50 u
        cmd @ 4 replacevolmol A B 1 0 900 -5 900
        cmd @ 5 killmolprob all 0.5
        cmd @ 6 equilmol A B 0.25
        cmd @ 7 fixmolcount A 10
        cmd @ 8 pointsource A 5 -40 3
        cmd @ 9 set reaction_rate decay 1000
        reaction decay B -> 0 0
    """)
    simulation, seen = Simulation(conversion.model, seed=1, threads=1), []
    for time in range(9):
        simulation.advance_to(time)
        seen.append(simulation.counts().tolist())
        if time == 2:
            assert (
                simulation.positions("A")[:, 0].max() < 50 < simulation.positions("B")[:, 0].min()
            )
    assert seen[:5] == [[0, 0], [800, 0], [400, 400], [200, 200], [300, 100]]
    assert seen[5:] == [[10, 100], [15, 100], [15, 100], [15, 0]]
    assert simulation.positions("A")[-1] == approx([10, 3])


def test_molecules_spread_freely_through_transparent_walls(convert):
    model = convert("difc A 500\ndrift A 20 0\nmol 4000 A u u", wall="").model
    simulation = Simulation(model, seed=1, threads=1)
    start = simulation.positions("A")[:, 0]
    simulation.advance_to(10)
    moves = simulation.positions("A")[:, 0] - start
    assert np.ptp(start) == approx(100, rel=0.01)
    assert moves.mean() == approx(200, abs=4 * 100 / np.sqrt(4000))
    assert moves.var() == approx(1e4, rel=4 * np.sqrt(2 / 4000))
