"""What a release stored opens whole, and what it left unfinished goes on.

These tests use public names and commands alone. A continued trajectory may differ from the
release's own, so it is held to conservation laws and closed forms.
"""

import csv
import io
import itertools
import json
import math

import gsd.hoomd
import numpy as np
import pytest
import xarray as xr
from release import readings
from release.readings import GOAL, LOOKUPS, MODELS, STOPPED, SWEEP
from service.hosts import client_of, served_in_thread

from greenbd.client import open_tables
from greenbd.server import create_app
from greenbd.simulator import Model, Simulation, load_model, run
from greenbd.tablegen import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::greenbd.simulator.AccuracyWarning")

STATES = ["between_calls", "within_advance", "within_step"]


def assert_holds(found, expected, rtol=0.0, where=""):
    """`found` has all that `expected` has. Its dicts may have more keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{where}/{key} is gone"
            assert_holds(found[key], value, rtol, f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, (one, other) in enumerate(zip(found, expected, strict=True)):
            assert_holds(one, other, rtol, f"{where}/{index}")
    elif isinstance(expected, float):
        both_nan = math.isnan(expected) and math.isnan(found)
        assert both_nan or math.isclose(found, expected, rel_tol=rtol), (where, found, expected)
    else:
        assert found == expected, where


def as_dataset(variables):
    return xr.Dataset({name: (one["dims"], one["values"]) for name, one in variables.items()})


def assert_ledger(before, reactants, products, after):
    """The events lead from the ids `before` to the ids `after`, and no id is used twice."""
    present = {int(one) for one in before if one >= 0}
    newest = max(present)
    used = set(present)
    for taken, made in zip(reactants.tolist(), products.tolist(), strict=True):
        taken, made = set(taken) - {-1}, set(made) - {-1}
        assert taken <= present
        assert not made & used and min(made) > newest
        present, used = present - taken | made, used | made
    assert present == {int(one) for one in after if one >= 0}


def test_tables_give_the_values_that_they_gave(unpack, tmp_path):
    expected = unpack("tables")
    found = readings.read_tables(open_tables(tmp_path / "store"))
    assert_holds(found, expected, rtol=1e-6)  # The chunks are in single precision.
    for (quantity, arguments), values in zip(LOOKUPS, found["lookups"], strict=True):
        np.testing.assert_allclose(values, evaluate(quantity, 3, **arguments), rtol=0.01)


def test_tables_are_verified_and_listed(unpack, greenbd):
    expected = unpack("tables")
    greenbd("tables", "verify", "store", "--spot-checks=0")
    listing = json.loads(greenbd("tables", "info", "store", "--json"))
    assert listing["checksum"] == expected["checksum"]
    assert sum(table["chunks_built"] for table in listing["tables"]) == len(LOOKUPS)


def test_tables_are_served(unpack, tmp_path):
    expected = unpack("tables")
    manifest = "/v1/tables/current/manifest.json"
    with served_in_thread(create_app(tmp_path / "store"), "on") as url, client_of(url) as http:
        assert http.get("/v1/tables").json()["checksum"] == expected["checksum"]
        for (quantity, arguments), values in zip(LOOKUPS, expected["lookups"], strict=True):
            body = {"dim": 3, "method": "table", **arguments}
            assert_holds(
                http.post(f"/v1/values/{quantity}", json=body).json()["value"], values, 1e-6
            )
        # The OpenAPI document, and so the interface, leaves these routes out.
        for path in ("/", "/docs", "/openapi.json"):
            assert http.get(path).status_code == 200
        for path in ("/healthz", manifest):
            assert http.head(path).status_code == 200


@pytest.mark.parametrize("name", ["binding", "every_key", "forced", "formulas"])
def test_a_model_means_what_it_meant(unpack, name):
    expected = unpack("models")[name]
    # As a file, and as the JSON that a result holds.
    for model in (load_model(MODELS / f"{name}.toml"), Model.from_dict(expected["dict"])):
        assert_holds(readings.read_model(model), expected["attributes"], rtol=1e-12)
        # Results and states are matched to their model by this.
        assert model.fingerprint() == expected["fingerprint"]


def test_a_finished_sweep_opens_whole(unpack, tmp_path):
    expected = unpack("sweep")
    output = tmp_path / "out.zarr"
    result = run(load_model(MODELS / "binding.toml"), sweep=SWEEP, output=output, resume=True)
    assert_holds(readings.read_result(result), expected)
    assert_holds(readings.read_result(xr.open_zarr(output, chunks=None)), expected)


def test_a_new_result_has_the_released_layout(unpack):
    expected = unpack("sweep")
    model = load_model(MODELS / "binding.toml").with_settings({"run.duration": 1})
    result = run(model, seed=1, sweep=SWEEP, threads=1)
    assert set(result.attrs) >= set(expected["attrs"])
    layout = {name: dict(one) for name, one in expected["variables"].items()}
    for one in layout.values():
        del one["values"]
    assert_holds(readings.read_dataset(result), layout)


def test_a_finished_sweep_is_exported_and_plotted(unpack, greenbd, tmp_path):
    expected = as_dataset(unpack("sweep")["variables"])
    heading, *rows = csv.reader(io.StringIO(greenbd("export", "out.zarr")))
    assert heading == [*SWEEP, "replicate", "time (us)", "A", "B", "C"]
    labels = itertools.product(*SWEEP.values(), range(2), expected["time"].values)
    counts = expected["counts"].values.reshape(-1, 3)
    assert rows == [[*map(str, (*a, *b))] for a, b in zip(labels, counts, strict=True)]

    point = {key: values[1] for key, values in SWEEP.items()}
    choice = ["--replicate=1", *(f"--set={key}={value}" for key, value in point.items())]
    greenbd("export", "out.zarr", "-o", "out.gsd", *choice)
    member = expected.sel(point).isel(replicate=1)
    with gsd.hoomd.open("out.gsd") as frames:
        assert len(frames) == member.sizes["frame_time"]
        for index, frame in enumerate(frames):
            stored = member.isel(frame_time=index)
            stored = stored.isel(slot=stored["particle_id"].values >= 0)
            np.testing.assert_array_equal(frame.log["particles/id"], stored["particle_id"])
            np.testing.assert_array_equal(frame.particles.typeid, stored["particle_species"])
            np.testing.assert_array_equal(frame.particles.image, stored["image"])
            np.testing.assert_allclose(frame.particles.position + 15, stored["position"], atol=1e-5)

    greenbd("plot", "out.zarr", "--mass-action", "-o", "counts.png")
    greenbd("plot", "out.zarr", "--snapshot=last", "-o", "frame.png", *choice)
    for name in ("counts.png", "frame.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_a_stopped_run_is_exported_as_far_as_it_got(unpack, greenbd):
    counts = as_dataset(unpack("stopped")["variables"])["counts"].values.reshape(-1, 3)
    _, *rows = csv.reader(io.StringIO(greenbd("export", "out.zarr")))
    np.testing.assert_array_equal(np.array(rows, float)[:, 2:], counts[~np.isnan(counts[:, 0])])


def test_a_stopped_run_goes_on_from_its_checkpoint(unpack, greenbd, tmp_path, caplog, capsys):
    before = as_dataset(unpack("stopped")["variables"])
    settings = [f"--set={key}={value}" for key, value in STOPPED.items()]
    greenbd("run", MODELS / "binding.toml", *settings, "-o", "out.zarr", "--resume", "--threads=1")
    assert "starts again" not in caplog.text + capsys.readouterr().err
    assert not list(tmp_path.glob("out.zarr/checkpoints/*.npz"))

    after = xr.open_zarr("out.zarr", chunks=None).load()
    assert (after["reached"] == STOPPED["run.duration"]).all()
    A, B, C = after["counts"].transpose("species", ...).values
    assert (A + C == 20).all() and (B + C == 15).all()
    for replicate in range(3):
        old, new = before.isel(replicate=replicate), after.isel(replicate=replicate)
        if not np.isnan(reached := float(old["reached"])):
            assert_begins_with(new, old, reached)
        events = new.isel(event=slice(int(new["events_logged"])))
        assert events.sizes["event"] == new["reactions"]
        assert (np.diff(events["event_time"]) >= 0).all()
        first, last = new["particle_id"].values[[0, -1]]
        assert_ledger(
            first, events["event_reactants"].values, events["event_products"].values, last
        )
        for index, name in enumerate("ABC"):
            np.testing.assert_array_equal(
                (new["particle_species"] == index).sum("slot"),
                new["counts"].sel(species=name, time=new["frame_time"]),
            )
    assert after["events_logged"][1] > before["events_logged"][1] > 0


def assert_begins_with(new, old, reached):
    """Every count, frame and event that was recorded is still there."""
    old = old.sel(time=slice(reached), frame_time=slice(reached))
    old = old.isel(event=slice(int(old["events_logged"])))
    for name, array in old.data_vars.items():
        if array.dims:
            part = new[name].isel({dim: slice(size) for dim, size in array.sizes.items()})
            np.testing.assert_array_equal(part, array, name)


@pytest.fixture
def restore(unpack, tmp_path):
    """Gives a restored simulation, and what the release read from the original."""
    expected = unpack("states")

    def restored(name):
        model = load_model(MODELS / f"{expected[name]['model']}.toml")
        with np.load(tmp_path / f"{name}.npz") as state:
            return Simulation.restore(model, state, threads=1), expected[name]["simulation"]

    return restored


@pytest.mark.parametrize("name", STATES)
def test_a_state_opens_whole(restore, name):
    sim, expected = restore(name)
    assert_holds(readings.read_simulation(sim), expected, rtol=1e-14)
    assert sim.tables.checksum == open_tables().checksum


@pytest.mark.parametrize("name", STATES)
def test_a_state_goes_on_and_conserves_its_particles(restore, name):
    sim, _ = restore(name)
    start, ids, old = sim.time, sim.particles()["id"].values, sim.events(clear=True)
    reactions = sim.diagnostics()["reactions"]
    totals = [sim.count(free) + sim.count("C") for free in "AB"]
    goal = start + 1000 if name == "between_calls" else GOAL
    assert sim.advance_to(goal) and sim.time == goal

    assert [sim.count(free) + sim.count("C") for free in "AB"] == totals
    events = sim.events()
    assert 0 < events.sizes["event"] == sim.diagnostics()["reactions"] - reactions
    assert start <= events["time"].min() and events["time"].max() <= goal
    assert events["products"].values[:, 0].min() > old["products"].max()
    after = sim.particles()["id"].values
    assert_ledger(ids, events["reactants"].values, events["products"].values, after)


@pytest.mark.parametrize("name", ["within_advance", "within_step"])
def test_a_state_keeps_its_forces_and_changed_rates(restore, name):
    sim, _ = restore(name)
    sim.advance_to(GOAL)
    start, span, bound = sim.positions("T", unwrap=True), 100, sim.count("C")
    sim.events(clear=True)
    sim.advance_to(GOAL + span)

    D, force = 0.5, np.array([0.5, 0])
    drift = (sim.positions("T", unwrap=True) - start).mean(axis=0)
    np.testing.assert_allclose(drift, D * force * span, atol=4 * np.sqrt(2 * D * span / len(start)))

    # The log lacks the splits that rebind within their step, so it shows fewer than kd gives.
    # Even so it shows far more than the file's own kd of 0.2 could.
    events = sim.events()
    split = events["reverse"].values
    complexes = bound + np.concatenate([[0], np.cumsum(np.where(split, -1, 1))])
    exposure = complexes @ np.diff([GOAL, *events["time"].values, GOAL + span])
    error = 4 * np.sqrt(split.sum())
    assert 0.2 * exposure + error < split.sum() < readings.NEW_RATES["kd"] * exposure + error
