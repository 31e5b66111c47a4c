import math
import subprocess
import sys
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from greenbd.simulator import ModelError, Simulation, load_model
from greenbd.simulator.model.parts import Region
from greenbd.simulator.smoldyn import convert_smoldyn

BOX = """\
dim 3
boundaries x -50 50 p
boundaries y 0 100 p
boundaries z 0 100 p
species A B C D
difc all 1
time_start 0
time_stop 10
time_step 0.01
"""
FLAT = BOX.replace("dim 3", "dim 2").replace("boundaries z 0 100 p", "")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("smoldyn")


@pytest.fixture(scope="module")
def convert(folder):
    def convert(lines, start=BOX, **options):
        (folder / "config.txt").write_text(start + lines, encoding="utf-8")
        return convert_smoldyn(folder / "config.txt", **options)

    return convert


def limit(model, first, second):
    one, other = (model.species[model.index(name)] for name in (first, second))
    return 4 * math.pi * (one.radius + other.radius) * (one.D + other.D)


@pytest.mark.parametrize("radii", [None, {"all": 3}, {"A": "4000 nm"}])
@pytest.mark.parametrize(
    "lines",
    [
        "reaction r A + B <-> C 20 0.5",
        "reaction r C <-> A + B 0.5 20\nproduct_placement rfwd pgemmax 0.2",
        "reaction off C -> B + A\nreaction on A + B -> C 10\nreaction_rate off 0.5\n"
        "reaction_multiplicity on 2\nproduct_placement off unbindrad 3",
    ],
)
def test_effective_rates_become_intrinsic(convert, lines, radii):
    conversion = convert(lines, radii=radii)
    ka, kd = (channel.rate for channel in conversion.model.channels)
    assert 1 / ka == pytest.approx(1 / 20 - 1 / limit(conversion.model, "A", "B"))
    assert kd == pytest.approx(0.5 * ka / 20)
    assert conversion.model.run.exclusion == "reactive"
    assert "# Radius: " in conversion.text
    assert "k = 20 and koff = 0.5" in conversion.text
    if radii:
        assert conversion.model.species[0].radius == (3 if "all" in radii else 4)


def test_an_imported_model_follows_mass_action_at_smoldyns_rates(convert):
    kon, koff, n, volume, duration = 10, 0.02, 20_000, 400**3, 100
    start = BOX.replace("-50 50", "0 100").replace("100", "400")
    lines = f"mol {n} A u u u\nmol {n} B u u u\nreaction r A + B <-> C {kon} {koff}"
    simulation = Simulation(convert(f"{lines}\ntime_stop {duration}", start).model, seed=1)
    for time in (duration / 4, duration):
        simulation.advance_to(time)
        law = solve_ivp(lambda _, c: kon / volume * (n - c) ** 2 - koff * c, (0, time), [0.0])
        bound = law.y[0, -1]
        assert simulation.count("C") == pytest.approx(bound, abs=4 * math.sqrt(bound))


def test_like_pairs_and_competing_channels(convert):
    lines = "reaction a A + A -> C 5\nreaction b A + A -> D 15\nreaction c B + C <-> A + D 4 8"
    conversion = convert(lines)
    first, second, forward, back = (channel.rate for channel in conversion.model.channels)
    at_contact = 1 / (1 + 2 * (first + second) / limit(conversion.model, "A", "A"))
    assert (first * at_contact, second * at_contact) == pytest.approx((5, 15))
    assert forward / back == pytest.approx(0.5)
    assert "tests first" in conversion.warnings[0]


def test_products_rebind_as_often_as_in_smoldyn(convert):
    lines = "reaction r A + B -> D 20\nreaction s C -> A + B 1\nproduct_placement s pgem 0.25"
    model = convert(lines).model
    ka = model.channels[0].rate
    assert ka / (ka + limit(model, "A", "B")) == pytest.approx(0.25, rel=0.01)
    assert model.channels[1].rate == 1


def test_rebinding_that_smoldyn_does_not_allow_for_slows_the_release(convert):
    lines = "reaction r A + B <-> C 20 1\nproduct_placement rrev pgem2 0.3"
    ka, kd = (channel.rate for channel in convert(lines).model.channels)
    assert kd / ka == pytest.approx(0.7 / 20)


def test_low_orders_keep_their_rates(convert):
    lines = (
        "reaction a 0 -> A 2\nreaction b A <-> B 3 4\nreaction c C -> 0\nreaction d 0 -> C + D\n"
        "reaction_probability c 0.5\nreaction_production d 5"
    )
    rates = [channel.rate for channel in convert(lines).model.channels]
    assert rates == pytest.approx([2, 3, 4, 100 * math.log(2), 5 / 0.01 / 1e6])


def test_bounces_become_excluded_volume(convert):
    def bounce(pair, radius):
        name = pair.replace(" + ", "")
        return (
            f"reaction {name} {pair} -> {pair}\nbinding_radius {name} {radius}\n"
            f"product_placement {name} bounce\n"
        )

    some = bounce("A + A", 1) + bounce("A + B", 1.5)
    model = convert(some).model
    assert [species.radius for species in model.species] == [0.5, 1, 0, 0]
    assert [(c.reactants, c.rate) for c in model.channels] == [((0, 0), 0), ((0, 1), 0)]
    model = convert(some + bounce("B + B", 2), BOX.replace(" C D", "")).model
    assert (model.run.exclusion, model.channels) == ("all", ())
    with pytest.raises(ModelError, match="sums of one radius"):
        convert(some + bounce("B + B", 5))


def test_space_time_and_molecules(convert):
    model = convert(
        "low_wall z 0 a\nhigh_wall 2 100 reflect\ntime_start 2\nrandom_seed 7\n"
        "mol 10 A u u u\nmol 5 A(solution) -10--20 30 u\nmol 1 B 0 1 2\n"
        "difc B 4\ndrift B 0 2 0\ncmd i 0 10 0.5 molcount out.txt\ncolor A red\ngraphics opengl"
    ).model
    assert model.box.size == (100, 100, 100)
    assert model.box.faces[1:] == (("periodic", "periodic"), ("absorbing", "reflecting"))
    whole, part = model.species[0].placements
    assert (whole.count, whole.region) == (10, None)
    assert (part.count, part.region) == (5, Region((30, 30, 0), (40, 30, 100)))
    assert model.species[1].placements[0].positions.tolist() == [[50, 1, 2]]
    assert (model.forces[0].species, model.forces[0].force) == ((1,), (0, 0.5, 0))
    assert (model.run.duration, model.run.seed, model.output.every) == (8, 7, 0.5)


def test_groups_and_wildcards_set_diffusion(convert):
    lines = "species_group g A B\ndifc g 2\nspecies C2 E\ndifc C*|D(all) 3\ndifc A(front) 9"
    assert [species.D for species in convert(lines).model.species] == [2, 2, 3, 3, 3, 0]


def test_the_preprocessor(convert, folder):
    (folder / "more.txt").write_text("define N 4\nmol N B u u u\nmol SHARED C u u u\nend_file\nx\n")
    lines = """
        define N 1
        define N 2
        define NN N0
        define_global SHARED 3
        /*
        mol 99 A u u u
        */
        ifdefine N
          mol NN A u u u  # ten
        else
          ifundefine X
            mol 99 A u u u
          endif
        endif
        read_file more.txt
        mol N D u u u
    """
    assert [species.count for species in convert(lines).model.species] == [10, 4, 3, 1]
    model = convert(lines, defines={"N": "5"}).model
    assert [species.count for species in model.species] == [50, 5, 3, 5]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2^3^2", 512),
        ("5+-2^2", 1),
        ("2^-1", 0.5),
        ("8%3*[v-1]/4", 1),
        ("pow(v,2)-sqrt(1e+2/4)", 4),
    ],
)
def test_arithmetic(convert, expression, value):
    assert value == convert(f"variable v = 3\ndifc A {expression}").model.species[0].D


def test_units(convert):
    lines = "difc A 10|um2/s\nunits us nm\ndifc B 2\nend_units\ndifc C 2"
    model = convert(lines, "units um ms\n" + BOX).model
    assert (model.units.length, model.units.time) == ("um", "ms")
    assert [species.D for species in model.species] == [0.01, 0.002, 2, 1]
    assert convert("", length_unit="nm").model.units.length == "nm"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("start_port p\nface front\nend_port", "ports"),
        ("reaction compartment=c r A -> B 1\nreaction_rate r 2", "unknown compartment"),
        ("reaction r A -> B(front) 1", "no surface"),
        ("reaction r A|B -> C 1", "wildcards"),
        ("reaction_rule r A* -> B* 1", "rules"),
        ("difm A 1 0 0 0 1 0 0 0 2", "tensors"),
        ("boundaries x 0 100\ncmd e fixmolcount A 1", "open space"),
        ("high_wall x 50 r\nlow_wall x -50 r\nhigh_wall x -60 r", "above the low one"),
        ("cmd @ 5 translatemol A 1 0 0", "translatemol"),
        ("cmd @ 5 ifmore A 5 killmol A", "killmol"),
        ("cmd @ 5 killmolprob A x/100", "position"),
        ("cmd x 1 9 1 2 killmol A", "growing intervals"),
        ("cmd @ 5 volumesource A 0.5 0 1 0 1 0 1", "random number"),
        ("cmd @ 5 pointsource A 1 60 0 0", "outside the box"),
        ("cmd @ 5 fixmolcount A 1e3", "misreads"),
        ("reaction r A + A -> B 1\ncmd b pointsource A 2 1 1 1", "volumesource"),
        ("reaction r A + B <-> C 1 1\ncmd @ 5 set reaction_rate rrev 2", "radii"),
        ("cmd e ifless A 5 ifno B set difc A 2", "change the system"),
        ("reaction r A -> B + C 1\nproduct_placement r offset B 1 0 0", "offset"),
        ("reaction r A -> B + C 1\nproduct_placement r unbindrad 30", "30 apart"),
        ("reaction r A + B -> C + D 1\nproduct_placement r bounce", "change the reactants"),
        ("mol 900 A u u u\nreaction r A + B -> D 99\nreaction s C -> A + B 1", "--radius"),
        ("reaction r A + B -> C", "neither a rate"),
        ("reaction r A + B + C -> D 1", "two reactants"),
        ("reaction A + B -> C 1", "expected `reaction NAME"),
        ("reaction r A -> X 1", "unknown species 'X'"),
        ("mol 5 A 60 u u", "outside the box"),
        ("mol 1e15 A u u u", "memory"),
        ("difc A 0,5", "decimal comma"),
        ("difc A 1/0", "no finite value"),
        ("difc A -1", "negative"),
        ("diffc A 1", "did you mean 'difc'"),
        ("read_file config.txt", ""),
    ],
)
def test_refusals_name_their_line(convert, lines, cause):
    with pytest.raises(ModelError) as caught:
        convert(lines)
    last = lines.count("\n") if "port" not in lines and "compartment" not in lines else 0
    if cause:
        assert "problems" not in str(caught.value)
        assert f"line {10 + last}: " in str(caught.value)
    assert cause in str(caught.value)


def test_a_radius_that_is_too_small_names_the_limit(convert):
    with pytest.raises(ModelError, match=r"line 10: .*diffusion limit"):
        convert("reaction r A + B -> C 20", radii={"all": 0.1})


def test_2d_follows_the_binding_radius(convert):
    (warning,) = convert("reaction r A + B -> C 1", FLAT).warnings
    assert "binding radius 0.143 by its formula for 3D" in warning
    model = convert("reaction r A + B -> C\nbinding_radius r 0.001", FLAT).model
    assert model.channels[0].rate == pytest.approx(math.pi * 0.001**2 / 0.01)


def test_names_stay_text(convert):
    conversion = convert('species "x" a.b=\\\ncmd b echo stdout "\x07"\nreaction r "x" -> a.b=\\ 1')
    assert list(tomllib.loads(conversion.text)["species"])[4:] == ['"x"', "a.b=\\"]


STATEMENTS = [
    "mol 5 A 1 2-3 u",
    "drift A 1 0 0",
    "reaction r A + B <-> C 1 1",
    "reaction_probability rfwd 0.5",
    "product_placement rrev ratio 2",
    "reaction s A + D -> B + A",
    "binding_radius s 0.1",
    "cmd n 5 molcount",
    "cmd i 1 9 2 volumesource A 3 0 1 0 9 0 9",
    "cmd j 1 9 2 replacemol A B 0.5",
]
WORDS = " \n ".join([*BOX.splitlines(), *STATEMENTS]).split(" ")


@settings(max_examples=150)
@given(
    st.integers(0, len(WORDS) - 1),
    st.sampled_from(["", "0", "-1", "1e300", "1e-300", "A", "(", "+", "\n", "1|s", "bounce"]),
)
@pytest.mark.filterwarnings("error")
def test_any_slip_converts_or_is_refused(convert, index, word):
    try:
        conversion = convert(" ".join([*WORDS[:index], word, *WORDS[index + 1 :]]), start="")
    except ModelError as error:
        assert "config.txt" in str(error)
    else:
        assert all(channel.rate >= 0 for channel in conversion.model.channels)


def test_the_command_writes_a_model_and_keeps_an_old_one(tmp_path):
    def command(*options):
        arguments = [sys.executable, "-m", "greenbd.cli", "import", "in.txt", "-o", "m.toml"]
        return subprocess.run([*arguments, *options], cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "in.txt").write_text(BOX + "define N 1\nmol N A u u u\n", encoding="utf-16")
    assert command("--radius", "B=2", "--radius", "1", "--define", "N=7").returncode == 0
    model = load_model(tmp_path / "m.toml")
    assert [(one.radius, one.count) for one in model.species[:2]] == [(1, 7), (2, 0)]

    again = command()
    assert (again.returncode, "--overwrite" in again.stderr) == (2, True)
    (tmp_path / "in.txt").write_text(BOX + "new_port s\n")
    refused = command("--overwrite")
    assert (refused.returncode, "line 10" in refused.stderr) == (2, True)
    assert load_model(tmp_path / "m.toml") == model
