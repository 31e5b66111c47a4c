from pathlib import Path

import pytest
from scipy.constants import Avogadro

from greenbd.simulator import ModelError, load_model

EXAMPLES = Path(__file__).parents[2] / "examples"
TEXT = """\
# Température: 25 °C
[box]
size = [200, 200, 200]

[species.A]
radius = 0.5
D = "10 µm²/s"
count = 10

[[reactions]]
equation = "2 A -> 0"
ka = 250.0

[run]
duration = 100
"""


def load(folder, data):
    path = folder / "model.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_model(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_the_same(tmp_path, encoding, newline):
    model = load(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert model == load(tmp_path, TEXT)
    assert model.species[0].D == 10


@pytest.mark.parametrize(
    ("old", "new", "causes"),
    [
        ("0.5", "0,5", ["line 6", "decimal comma"]),
        ("0.5", ".5", ["line 6", "both sides"]),
        ("0.5", "0.5 nm", ["line 6", "quote a unit"]),
        ("count = 10", "count = 1,000", ["line 8", "thousands"]),
        ("count = 10", "count = 10\ncount = 2", ["line 9", "twice"]),
        ('"2 A -> 0"', "“2 A -> 0”", ["line 11", "straight quotes"]),
        ("= 100", "= 100\ndt = auto", ["line 16", "in quotes"]),
        ("200, 200, 200", "1,5, 2", ["box.size", "decimal comma"]),
        ("[[reactions]]", "[reactions]", ["[[reactions]]"]),
        ("[species.A]", "[species]", ["[species.A]"]),
        ("[box]", "dim 3\n[box]", ["greenbd import"]),
        ("[box]", "version = 2\nnovelty = 1\n[box]", ["newer"]),
        ("[box]", "\0\0\0\1", ["not text"]),
    ],
)
def test_slips_name_their_place_and_cause(tmp_path, old, new, causes):
    with pytest.raises(ModelError) as caught:
        load(tmp_path, TEXT.replace(old, new))
    for cause in ["model.toml", *causes]:
        assert cause in str(caught.value)


def test_every_fault_is_listed_at_once_and_only_once(tmp_path):
    text = TEXT.replace("radius", "radiuss").replace("= 10\n", "= -10\n").replace("2 A", "A + AA")
    text = text.replace("250.0", "-1").replace("duration", "Duration") + "[ouput]\nevery = 1\n"
    with pytest.raises(ModelError) as caught:
        load(tmp_path, text)
    assert [line.strip() for line in str(caught.value).splitlines()[1:]] == [
        "ouput: unknown key; did you mean 'output'?",
        "species.A.count: must not be negative, but is -10",
        "species.A.radiuss: unknown key; did you mean 'radius'?",
        "reactions.0.equation: in 'A + AA -> 0': unknown species 'AA'; did you mean 'A'?",
        "reactions.0.ka: must not be negative, but is -1",
        "run.Duration: unknown key; did you mean 'duration'?",
    ]


@pytest.mark.parametrize(("name", "cause"), [("absent.toml", "no such file"), (".", "folder")])
def test_a_path_that_is_no_file(tmp_path, name, cause):
    with pytest.raises(ModelError, match=cause):
        load_model(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "Kd", "free"), [("binding", 20e-6 * Avogadro / 1e24, 272.2), ("membrane", 1e-6, 31.1)]
)
def test_the_examples_have_the_equilibria_that_they_state(name, Kd, free):
    model = load_model(EXAMPLES / f"{name}.toml")
    binding, unbinding = model.channels
    assert unbinding.rate / binding.rate == pytest.approx(Kd)
    bound = model.species[0].count - free
    assert free**2 / bound == pytest.approx(Kd * model.box.volume, rel=2e-3)
