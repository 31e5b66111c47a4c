import contextlib
import errno
import json
import shutil
import signal
import threading

import numpy as np
import psutil
import pytest
import xarray as xr
import zarr

from greenbd.simulator import OutputError, RunError, Simulation, load_model, run
from greenbd.simulator.runs.control import collector
from greenbd.simulator.runs.execution import recording
from greenbd.simulator.runs.result import checkpoints
from greenbd.simulator.runs.result.folder import Folder

SWEEP = {"species.B.count": [20, 40]}


@pytest.fixture(scope="module")
def moments(model, tmp_path_factory):
    """Copies of a sweep's folder from between its writes: what `kill -9` could leave."""
    folder = tmp_path_factory.mktemp("moments")
    output, copies, writes = folder / "out.zarr", [], iter(range(10**6))

    def copying(write):
        def wrapped(*arguments, **options):
            value = write(*arguments, **options)
            if output.exists() and next(writes) % 7 == 0:
                copies.append(shutil.copytree(output, folder / f"{len(copies)}.zarr"))
            return value

        return wrapped

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "SEGMENT_BYTES", 40_000)
        patch.setattr(recording, "CHECKPOINT_SECONDS", 0)
        patch.setattr(collector, "COMMIT_SECONDS", 0)
        for owner, name in [
            (zarr.Array, "__setitem__"),
            (zarr.Array, "resize"),
            (checkpoints, "save"),
        ]:
            patch.setattr(owner, name, copying(getattr(owner, name)))
        final = run(model, seed=1, sweep=SWEEP, threads=1, output=output)
    return copies, final


@pytest.fixture
def halfway(moments, tmp_path):
    """A copy in which the first member has a checkpoint."""
    source = next(path for path in moments[0] if checkpoints.checkpoint_path(path, 0).exists())
    return shutil.copytree(source, tmp_path / "out.zarr")


def resume(model, path, **changes):
    return run(model, **{"sweep": SWEEP, "threads": 1, "output": path, "resume": True, **changes})


def test_at_every_moment_a_result_opens_and_shows_only_true_values(moments):
    copies, final = moments
    assert len(copies) > 10
    for path in copies:
        seen = xr.open_zarr(path, chunks=None)
        counts = seen["counts"].load()
        assert ((counts == final["counts"]) | counts.isnull()).all()
        assert not (counts.isnull() & (seen["time"] <= seen["reached"])).any()
        whole = seen["frame_time"] <= seen["reached"]
        expected = final["position"][..., : seen.sizes["slot"], :]
        xr.testing.assert_equal(seen["position"].where(whole), expected.where(whole))
    assert xr.open_zarr(copies[0])["counts"].isnull().any()


def test_resuming_from_any_moment_ends_like_the_unbroken_run(moments, model, tmp_path):
    copies, final = moments
    for source in [*copies[:: len(copies) // 4], copies[-1]]:
        path = shutil.copytree(source, tmp_path / source.name)
        xr.testing.assert_identical(resume(model, path), final)
        assert xr.open_zarr(path)["counts"].dtype == np.int64
        assert not list(path.glob("checkpoints/*.npz"))


def test_resuming_goes_on_from_the_checkpoint(model, halfway, monkeypatch):
    advance_to, asked = Simulation.advance_to, []
    saved = checkpoints.load(halfway, 0).cursor

    def noting(sim, time, seconds=None):
        asked.append(time)
        return advance_to(sim, time, seconds)

    monkeypatch.setattr(Simulation, "advance_to", noting)
    resume(model, halfway)
    assert asked[0] == min(2 * saved.row, 5 * saved.frame) > 0


@pytest.mark.parametrize("damage", ["cut", "flipped", "counts lost"])
def test_after_damage_a_member_starts_again(model, moments, halfway, damage, caplog):
    path = checkpoints.checkpoint_path(halfway, 0)
    data = bytearray(path.read_bytes())
    if damage == "counts lost":
        shutil.rmtree(halfway / "counts" / "c")
    elif damage == "cut":
        path.write_bytes(data[: len(data) // 2])
    else:
        data[data.index(b"NUMPY") + 122] ^= 1
        path.write_bytes(data)
    xr.testing.assert_identical(resume(model, halfway), moments[1])
    assert "starts again" in caplog.text


def test_nothing_is_left_of_an_attempt_that_went_another_way(model, stored, tmp_path):
    path = shutil.copytree(stored, tmp_path / "out.zarr")
    group = zarr.open_group(path)
    group["reached"][:] = 0
    group["particle_id"][:] = group["event_time"][:] = 1
    xr.testing.assert_identical(resume(model, path, sweep=None), xr.open_zarr(stored))


def test_resuming_what_never_started_runs_it_and_what_is_done_changes_nothing(model, tmp_path):
    first = resume(model, tmp_path / "out.zarr", sweep=None)
    xr.testing.assert_identical(resume(model, tmp_path / "out.zarr", sweep=None), first)
    xr.testing.assert_identical(run(model, seed=first.attrs["seed"]), first)


@pytest.mark.parametrize(
    ("settings", "changes", "named"),
    [
        ({"reactions.0.ka": 21.0}, {}, r"reactions\.0\.ka was 20\.0, now 21\.0"),
        ({"run.duration": 200}, {}, "run.duration"),
        ({}, {"seed": 2}, "seed"),
        ({}, {"replicates": 2}, "replicates"),
        ({}, {"sweep": {"species.B.count": [20, 41]}}, "sweep"),
    ],
)
def test_a_different_run_is_not_resumed(model, halfway, settings, changes, named):
    with pytest.raises(RunError, match=named):
        resume(model.with_settings(settings), halfway, **changes)
    assert checkpoints.checkpoint_path(halfway, 0).exists()


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("format_version", 3, "Upgrade"),
        ("tables_checksum", "other", "different tables"),
    ],
)
def test_a_result_from_elsewhere_is_not_resumed(model, halfway, key, value, named):
    metadata = json.loads((halfway / "zarr.json").read_text())
    metadata["attributes"][key] = value
    (halfway / "zarr.json").write_text(json.dumps(metadata))
    with pytest.raises((RunError, OutputError), match=named):
        resume(model, halfway)


def test_a_newer_checkpoint_is_refused(model, halfway):
    np.savez(checkpoints.checkpoint_path(halfway, 0), format_version=2)
    with pytest.raises(OutputError, match="Upgrade"):
        resume(model, halfway)


@pytest.mark.parametrize("way", ["resume", "overwrite"])
def test_a_live_result_has_one_writer(model, halfway, way):
    holder = Folder(halfway, resume=True, overwrite=False)
    with pytest.raises(OutputError, match="Another run"):
        run(model, sweep=SWEEP, output=halfway, **{way: True})
    holder.close()


def test_a_full_disk_is_named_and_the_run_resumes(model, moments, halfway, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(zarr.Array, "__setitem__", full)
        with pytest.raises(OutputError, match=r"No space left.*--resume"):
            resume(model, halfway)
    xr.testing.assert_identical(resume(model, halfway), moments[1])


def test_ctrl_c_saves_the_very_step_that_it_stops_at(model, stored, monkeypatch, tmp_path):
    advance_to, output = Simulation.advance_to, tmp_path / "out.zarr"
    asked_to_stop, stop = threading.Event(), collector.Dispatcher.stop

    def interrupting(sim, time, seconds=None):
        if time == 50 and not asked_to_stop.is_set():
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            asked_to_stop.wait(60)
        return time < 50 and advance_to(sim, time, seconds)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "advance_to", interrupting)
        patch.setattr(collector.Dispatcher, "stop", lambda self: (stop(self), asked_to_stop.set()))
        patch.setattr(collector, "GRACE_SECONDS", 60)
        with pytest.raises(KeyboardInterrupt):
            run(model, seed=1, replicates=3, threads=1, output=output)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert checkpoints.load(output, 0).cursor[:2] == (25, 10)
    xr.testing.assert_identical(resume(model, output, sweep=None), xr.open_zarr(stored))


def test_a_signal_does_not_wait_for_compilation(python, model_file, tmp_path):
    """The set-up here never ends, and like compilation it cannot be interrupted."""
    script = """if True:
        import ctypes, sys
        from greenbd.cli import main
        from greenbd.simulator import Simulation

        def compile_forever(*arguments):
            print("compiling", flush=True)
            while True:
                ctypes.CDLL(None).sleep(1000)

        Simulation.__init__ = compile_forever
        main()
    """
    process = python("-c", script, "run", model_file, "-o", "out.zarr")
    assert process.stdout.readline() == "compiling\n"
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "Traceback" not in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_the_command_survives_sigterm_and_then_kill(python, wait_for, model_file, stored, tmp_path):
    script = """if True:
        import time
        from greenbd.cli import main
        from greenbd.simulator import Simulation
        from greenbd.simulator.runs.execution import local

        counts = Simulation.counts
        Simulation.counts = lambda sim: (time.sleep(0.2), counts(sim))[1]
        local.available_cores = lambda: 2
        main()
    """
    output = tmp_path / "out.zarr"
    command = ["-c", script, "run", model_file, "-o", output, "--seed", 1, "--replicates", 3]

    process = python(*command, "--threads", 1)
    wait_for(lambda: output.exists() or process.poll() is not None)
    process.terminate()
    assert process.wait(60) == 143
    assert "--resume" in process.stderr.read()
    assert checkpoints.checkpoint_path(output, 0).exists()

    process = python(*command, "--resume")
    (worker,) = wait_for(lambda: workers_of(psutil.Process(process.pid)))
    process.kill()
    wait_for(lambda: not alive(worker))
    assert xr.open_zarr(output)["counts"].isnull().any()
    resumed = resume(load_model(model_file), output, sweep=None)
    xr.testing.assert_identical(resumed, xr.open_zarr(stored))


def workers_of(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [child for child in process.children() if "worker" in "".join(child.cmdline()[-1:])]


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
