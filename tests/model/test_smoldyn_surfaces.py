"""Numbers that are called Smoldyn's were printed or measured by version 2.74."""

import itertools
import math
import re
import tomllib

import pytest

from greenbd.simulator import ModelError, Simulation
from greenbd.simulator.importers.smoldyn.surfaces.bodies import meshes
from greenbd.simulator.importers.smoldyn.surfaces.declarations import Panel
from greenbd.simulator.model.effective import half_space_limit
from greenbd.simulator.smoldyn import convert_smoldyn

SPHERE = "panel sph 0 0 0 1 9 9"
CAPS = "panel hemi -1 0 0 -0.5 1 0 0 9 9 left; panel hemi 1 0 0 -0.5 -1 0 0 9 9 right"
CAPSULE = f"panel cyl -1 0 0 1 0 0 -0.5 9 9 tube; {CAPS}"
CYLINDER = (
    "panel cyl 0 -1 0 0 1 0 1 9 9; panel disk 0 -1 0 1 0 -1 0 9; panel disk 0 1 0 1 0 1 0 9 top"
)
FILLED = "compartment_mol 100 A c"
RECEPTORS = f"{FILLED}; surface_mol 50 R(up) s all all"


def rectangles(half, dim=3):
    """With their fronts inward."""
    panels = []
    for axis, side in itertools.product(range(dim), (0, 1)):
        corner = [half if side and k == axis else -half for k in range(dim)]
        numbers = " ".join(map(str, corner + [2 * half] * (dim - 1)))
        panels.append(f"panel rect {'+-'[side]}{axis} {numbers} r{axis}{side}")
    return "; ".join(panels)


def surface(lines, name="s"):
    return f"start_surface {name}; action all both reflect; {lines}; end_surface"


def cell(lines, point="0 0 0"):
    return f"{surface(lines)}; start_compartment c; surface s; point {point}; end_compartment"


@pytest.fixture(scope="module")
def convert(tmp_path_factory):
    path = tmp_path_factory.mktemp("surfaces") / "config.txt"

    def convert(*lines, dim=3, step=0.002, **options):
        head = [f"dim {dim}", *(f"boundaries {axis} -2 2" for axis in range(dim))]
        head += ["species A B C R", "difc all 1", "time_stop 1", f"time_step {step}"]
        path.write_text("\n".join([*head, *lines]).replace("; ", "\n") + "\n")
        return convert_smoldyn(path, **options)

    return convert


def tables(conversion):
    return tomllib.loads(conversion.text)


def effective(model):
    """Of the first channel, which joins a volume species and then a surface species."""
    channel = model.channels[0]
    return 1 / (
        1 / channel.rate + 1 / half_space_limit(*(model.species[k] for k in channel.reactants))
    )


@pytest.mark.parametrize(
    ("panels", "shape", "volume", "front"),
    [
        (SPHERE, "sphere", 4 / 3 * math.pi, "outside"),
        ("panel h 0 0 0 -1 1 1 0 9 9; panel h 0 0 0 -1 -2 -2 0 9 9", "sphere", 4.18879, "inside"),
        (CAPSULE, "capsule", 2 / 3 * math.pi, "inside"),
        (CYLINDER, "cylinder", 2 * math.pi, "outside"),
        (rectangles(1), "box", 8, "inside"),
    ],
)
def test_panels_join_into_shapes_with_a_front(convert, panels, shape, volume, front):
    conversion = convert(
        surface(f"{panels}; rate A fsoln up 3; rate A up fsoln 2"), "mol 9 A u u u"
    )
    written = tables(conversion)
    assert written["surfaces"]["s"]["shape"] == shape
    assert conversion.model.surfaces[0].shape.volume == pytest.approx(volume)
    assert written["reactions"] == [{"equation": "A <-> A(up)", "ka": 3, "kd": 2, "side": front}]


@pytest.mark.parametrize("turned", [(), (0, 1, 2, 3), (0,), (2,)])
def test_a_triangle_has_its_front_by_the_right_hand(turned):
    corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    outward = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    orders = [face[::-1] if k in turned else face for k, face in enumerate(outward)]
    panels = [Panel("", "s", "tri", "", tuple(corners[k] for k in face)) for face in orders]
    (body,) = meshes(panels, 1.0)
    assert [k for k, panel in enumerate(panels) if body.fronts[panel] == "inside"] == list(turned)
    assert not list(meshes(panels[1:], 1.0))


def test_a_converted_cell_reaches_its_adsorption_equilibrium(convert):
    lines = (
        cell(f"{CAPSULE}; rate A fsoln front 1; rate A front fsoln 6"),
        "compartment_mol 2000 A c",
    )
    simulation = Simulation(convert(*lines).model, seed=1, threads=1)
    simulation.advance_to(0.6)
    # The area is 4.5 times the volume.
    assert simulation.count("A(front)") == pytest.approx(2000 * 0.75 / 1.75, abs=90)


def test_a_panel_keeps_its_numbers_in_other_units(convert):
    conversion = convert("units um s; units nm s", surface(SPHERE), "end_units; mol 9 A 0 0 0")
    assert conversion.model.surfaces[0].shape.radius == 1
    assert "does not convert the units of a panel" in conversion.warnings[0]


def test_shapes_in_2d(convert):
    capsule = "panel cyl -1 1 1 1 0.5; panel hemi -1 1 0.5 1 0 9; panel hemi 1 1 0.5 -1 0 9"
    slab = "panel cyl -1 -1 1 -1 0.5; panel disk -1 -1 0.5 1 0; panel disk 1 -1 0.5 1 0"
    model = convert(surface(f"{capsule}; {slab}"), "mol 9 A u u", dim=2).model
    assert [one.shape.volume for one in model.surfaces] == pytest.approx([2 + math.pi / 4, 2])


def test_rectangles_around_everything_are_the_walls(convert):
    jumps = "action all both jump; jump r00 front <-> r01 front"
    lines = [f"panel{one}" for one in rectangles(2).split("panel")[1:]]
    x, y, z = ("".join(lines[k : k + 2]).strip("; ") for k in (0, 2, 4))
    walls = surface(f"{x}; {jumps}", "x"), surface(f"{y}; action all front absorb", "y")
    written = tables(
        convert(*walls, surface(f"{z}; action B front absorb"), "mol 9 A u u u", "mol 9 B 0 0 0")
    )
    assert written["box"] == {
        "size": [4, 4, 4],
        "boundary": ["periodic", "absorbing", "reflecting"],
    }
    assert "surfaces" not in written
    (reaction,) = written["reactions"]
    assert (reaction["equation"], reaction["k"]) == ("B -> 0", math.inf)
    assert reaction["on"] == ["z_low", "z_high"]


def test_a_sheet_with_everything_on_one_side_is_a_wall(convert):
    sheet = surface("panel rect +z -2 -2 -1 4 4", "m")
    lines = surface(rectangles(2)), sheet, "surface_mol 5 R(up) m all all"
    conversion = convert(*lines, "mol 9 A u u 0-2")
    assert conversion.model.box.size == (4, 4, 3)
    assert tables(conversion)["species"]["R(up)"]["on"] == "z_low"
    assert "s:r20, which a wall hides" in conversion.text
    with pytest.raises(ModelError, match="open surfaces"):
        convert(*lines, "mol 9 A u u u")


def test_boundaries_stop_nothing_once_there_is_a_surface(convert):
    inside = convert(cell(SPHERE), FILLED)
    assert inside.model.box.size == (4, 4, 4)
    outside = convert(
        "boundaries 0 -2 2 r", surface(SPHERE), "mol 9 A u u u", "reaction r 0 -> B 1"
    )
    assert min(outside.model.box.size) > 4 + 2 * 7 * math.sqrt(2)
    assert outside.model.species[0].placements[0].region.volume == pytest.approx(64)
    assert outside.model.channels[0].region.volume == pytest.approx(64)
    assert "ignores the type of its boundaries" in outside.warnings[0]


def test_what_acts_on_nothing_is_left_out_by_name(convert):
    disc = "start_surface idle; panel disk 0 0 0 1 1 0 0 9; end_surface"
    reactions = "reaction outer A + R(up) -> B(up) 1; reaction never C(back) -> A 1"
    conversion = convert(cell(SPHERE), disc, RECEPTORS, reactions)
    assert not conversion.model.channels
    assert conversion.model.names == ("A", "B", "C", "R(up)")
    for words in ("the surface idle", "the reaction outer", "the reaction never"):
        assert re.search(rf"Left out, line \d+: {words}", conversion.text)


def test_faces_transmit_until_told_otherwise(convert):
    lines = f"start_surface m; {SPHERE}; rate A fsoln bsoln 2; action B back reflect"
    later = "rate C fsoln bsoln 5; action C both reflect; rate R bsoln fsoln 3 B; end_surface"
    molecules = "; ".join(f"mol 9 {name} u u u" for name in "ABCR")
    written = tables(convert(surface(rectangles(2)), lines, later, molecules))
    assert [(one["species"], one["inward"], one["outward"]) for one in written["transport"]] == [
        ("A", 2, math.inf),
        ("B", math.inf, 0),
        ("R", math.inf, 0),
    ]
    sides = {"R": "inside", "B": "outside"}
    assert written["reactions"] == [{"equation": "R -> B", "k": 3, "on": "m", "side": sides}]


def test_products_go_to_the_front_unless_they_are_bsoln(convert):
    written = tables(convert(cell(SPHERE), RECEPTORS, "reaction r R(up) -> B + C(bsoln) 2"))
    assert written["reactions"][0]["side"] == {"B": "outside", "C": "inside"}


def test_panels_that_face_both_ways_react_on_their_own_sides(convert):
    panels = f"panel cyl -1 0 0 1 0 0 +0.5 9 9; {CAPS}"
    conversion = convert(cell(panels), RECEPTORS, "reaction r R(up) -> B 2")
    sides = [
        (one.sides[1], one.region.high[0] - one.region.low[0]) for one in conversion.model.channels
    ]
    assert sides == [("outside", 2), ("inside", 0.5), ("inside", 0.5)]
    assert "savesim" in conversion.warnings[0]


@pytest.mark.parametrize(("partner", "rate"), [("R", 0.02), ("A", 0.04)])
def test_a_bound_partner_has_the_stated_rate_or_twice_that_if_alike(convert, partner, rate):
    lines = (
        f"surface_mol 50 {partner}(up) s all all; reaction r A(bsoln) + {partner}(up) -> C(up) 0.02"
    )
    conversion = convert(cell(SPHERE), FILLED, lines)
    assert effective(conversion.model) == pytest.approx(rate)
    assert bool(conversion.warnings) == (partner == "A")


def test_the_two_sides_of_a_surface_do_not_compete(convert):
    reactions = "reaction i A(bsoln) + R(up) -> B(up) 0.02; reaction o A + R(up) -> C(up) 0.02"
    conversion = convert(cell(SPHERE), RECEPTORS, "mol 9 A 1.5 0 0", reactions)
    assert effective(conversion.model) == pytest.approx(0.02)
    assert not conversion.warnings


@pytest.mark.parametrize(
    ("dim", "lines", "smoldyn"),
    [
        (3, "reaction r A(bsoln) + R(up) <-> C(up) 0.3 6", 0.0564),
        (3, "reaction r A(bsoln) + R(up) <-> C(up) 0.3 6; product_placement rrev ratio 2", 0.0617),
        (3, "difc all(up) 1; reaction r A(up) + R(up) <-> C(up) 0.3 3", 2.67),
        (2, "reaction r A + R <-> C 0.3 3", 2.54),
    ],
)
def test_binding_constants_are_those_that_smoldyn_reaches(convert, dim, lines, smoldyn):
    start = [cell(SPHERE), "surface_mol 9 C(up) s all all"] if dim == 3 else ["mol 9 C u u"]
    conversion = convert(*start, lines, dim=dim, step=0.0002)
    ka, kd = (channel.rate for channel in conversion.model.channels)
    assert ka / kd == pytest.approx(smoldyn, rel=0.05)
    assert conversion.warnings


def test_a_reactant_in_all_states_has_one_binding_radius(convert):
    lines = "difc A 2.5; difc A(front) 0.02; reaction on A(all) + A(front) -> B(front) 0.1"
    back = "reaction off B(front) -> A(front) + A(front) 10; product_placement off unbindrad 0.01"
    start = cell("panel sph 0 0 0 -1 9 9"), FILLED, "surface_mol 9 A(front) s all all"
    model = convert(*start, lines, back).model
    assert [one.equation for one in model.channels[:2]] == [
        "A + A(front) -> B(front)",
        "A(front) + A(front) -> B(front)",
    ]
    assert 2 * model.species[1].radius == pytest.approx(0.0575, rel=0.01)
    crowded = convert(*start, "surface_mol 20000 A(front) s all all", lines, back)
    assert any("would not fit" in warning for warning in crowded.warnings)
    constants = [one.channels[1].rate / one.channels[2].rate for one in (model, crowded.model)]
    assert constants[0] == pytest.approx(constants[1])


def test_compartments_become_regions(convert):
    nuclei = surface("panel sph 0.5 0 0 0.3 9 9; panel sph -0.5 0 0 0.2 9 9", "n")
    inner = "new_compartment n; compartment n surface n; compartment n point 0.5 0 0"
    lines = cell(SPHERE), nuclei, inner, "compartment c compartment andnot n", FILLED
    commands = "cmd @ 1 killmolinsphere A n; cmd N 9 molcountincmpt n out.txt"
    written = tables(convert(*lines, "reaction cmpt=c r A -> B 1", commands))
    region = {"inside": "s", "outside": "n_sph0"}
    assert written["species"]["A"]["region"] == written["reactions"][0]["region"] == region
    assert written["actions"][0]["remove"]["region"] == {"inside": ["n_sph0", "n_sph1"]}
    assert written["output"]["regions"] == {"n": {"inside": "n_sph0"}}


def test_bound_molecules_start_on_their_panels(convert):
    other = surface("panel sph 0 1.2 0 0.5 9 9", "t")
    lines = "surface_mol 30 R(up) s hemi all; surface_mol 1 R(up) s cyl tube 0.5 0 0.6"
    lines += "; surface_mol 7 R(up) t all all; surface_mol 8 B(up) all all all"
    species = tables(convert(surface(CAPSULE), other, lines))["species"]
    assert species["R(up)"]["placements"] == [
        {"count": 15, "region": {"inside": "s", "x": [0.5, 1]}},
        {"count": 15, "region": {"inside": "s", "x": [3, 3.5]}},
        {"positions": [[2.5, 2, 2.5]]},
        {"count": 7, "region": {"inside": "t"}},
    ]
    assert species["B(up)"] == {"on": ["s", "t"], "radius": 0, "D": 0, "count": 8}


def test_commands_on_surfaces(convert):
    commands = [
        "cmd @ 0.1 fixmolcountonsurf R(up) 5 s",
        "cmd @ 0.2 set difc A 3",
        "cmd @ 0.3 set reaction_rate r 4",
        "cmd @ 0.4 killmol R(all)",
        "cmd N 5 molcountspace A y -1 1 8 -2 2 -2 0 0 out.txt",
    ]
    written = tables(convert(cell(SPHERE), RECEPTORS, "reaction r R(up) -> 0 1", *commands))
    hold, change, rate, kill = written["actions"]
    assert hold["hold"] == {"species": "R(up)", "count": 5}
    assert (change["convert"], written["species"]["A'"]["D"]) == ({"species": "A", "to": "A'"}, 3)
    assert (rate["set"], kill["remove"]) == ({"reactions.0.k": 4}, {"species": "R(up)"})
    (profile,) = written["output"]["profiles"].values()
    assert (profile["along"], profile["range"], profile["region"]["z"]) == ("y", [1, 3], [0, 2])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (cell(CAPS), "open surfaces"),
        (cell(f"{SPHERE}; panel sph 1 0 0 0.5 9 9"), "cross or touch"),
        (cell(f"{SPHERE}; action A back jump"), "jumps that are not periodic"),
        (cell(f"{rectangles(2)}; action A front jump"), "jumps that are not periodic"),
        (cell(f"{SPHERE}; unbounded_emitter front A 1 0 0 0"), "unbounded_emitter"),
        (cell(f"{SPHERE}; panel sph 0 0 0 0.5 9 9", "0.8 0 0"), "do not see all"),
        (cell(f"{CAPSULE}; rate A fsoln up 1") + "; difc A(up) 1", "among its neighbors"),
        (cell(SPHERE) + "; reaction r A -> B(up) 1", "no surface for it"),
        (cell(SPHERE) + "; cmd @ 1 replacemol A B(up) 1", "bind or release"),
        (cell(SPHERE) + "; reaction r A -> B 1; cmd @ 1 set difc A 2", "changes to the difc"),
        (cell(CAPSULE) + "; surface_mol 1 R(up) s hemi left 1.5 0 0", "not on the panel"),
        (
            cell(rectangles(2)) + "; surface_mol 9 R(up) s all all; reaction r R(up) -> B(bsoln) 1",
            "beyond the walls",
        ),
        (
            cell(SPHERE)
            + "; surface_mol 9 R(up) s all all; reaction r A(bsoln) + R(up) -> A + R(up) 1",
            "both sides",
        ),
        (
            cell(SPHERE) + "; reaction r A + A -> B 0.1; reaction cmpt=c q A + A -> C 0.1",
            "compete in some places",
        ),
        (cell(SPHERE) + "; surface s panel sph 0 0", "expected `panel"),
        (cell(SPHERE) + "; surface s action A side reflect", "not a face"),
        (cell(SPHERE) + "; compartment c compartment or c", "by itself"),
        (cell(SPHERE) + "; difc A(top) 1", "unknown state"),
    ],
)
def test_refusals_name_the_feature_and_a_line(convert, lines, words):
    with pytest.raises(ModelError, match=rf"line \d+: .*{words}"):
        convert(lines, FILLED)


def test_nothing_lives_on_a_surface_in_2d(convert):
    with pytest.raises(ModelError, match=r"line \d+: molecules on surfaces in 2D"):
        convert(surface("panel sph 0 0 1 9; rate A bsoln up 1"), "mol 9 A 0 0", dim=2)
