"""Redraw the pictures of the README, the tutorial and docs/examples.md, and print their numbers.

Usage: python tests/draw_docs.py [overview] [tutorial] [NAME of an example] ...
"""

import sys
import tempfile
from pathlib import Path
from shutil import copyfile

import example_theory as theory
import matplotlib as mpl
import numpy as np
from doc_pages import ROOT, follow, greenbd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from greenbd.simulator import load_model, run
from greenbd.simulator.planning.mass_action import mass_action

IMAGES = ROOT / "docs" / "images"
BLUE, ORANGE, GREEN, GREY = "#2a7ab9", "#ee8a2b", "#2a9d68", "#d9dde2"
MIXED = {"color": "black", "linestyle": "--", "linewidth": 1.1}
THEORY = {"color": "black", "linewidth": 1.1}
STYLE = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}


def simulate(name, replicates, settings=None):
    model = load_model(ROOT / "examples" / f"{name}.toml").with_settings(settings or {})
    return model, run(model, replicates=replicates)


def panels(count, width=10):
    figure = Figure(figsize=(width, 3.5), layout="constrained")
    return figure, figure.subplots(1, count)


def save(figure, name, dpi=120):
    figure.savefig(IMAGES / f"{name}.png", dpi=dpi)


def report(label, measured, expected):
    print(f"{label}: {measured[0]:.1f} ± {measured[1]:.1f}, expected {expected:.1f}", flush=True)


def draw_counts(axes, model, result, colours, unit):
    """The mean of the replicates and their standard deviation, with mass action dashed."""
    times = result["time"].values
    scaled, mixed = times / model.quantity(f"1 {unit}", "time"), mass_action(model, times)
    for name, colour in colours.items():
        counts = result["counts"].sel(species=name)
        mean, spread = counts.mean("replicate"), counts.std("replicate", ddof=1)
        axes.fill_between(scaled, mean - spread, mean + spread, color=colour, alpha=0.25, lw=0)
        axes.plot(scaled, mean, color=colour, label=name)
        (dashed,) = axes.plot(scaled, mixed[:, model.index(name)], **MIXED)
    dashed.set_label("mass action")
    axes.set(xlabel=f"time ({unit})", ylabel="molecules", xlim=(0, scaled[-1]), ylim=0)


def draw_spheres(axes, model, frame, colours, depth):
    """The particles within `depth` of the top face at true size, fading with distance."""
    points, species = frame["position"].values, frame["particle_species"].values
    width, height, top = model.box.size
    near = np.flatnonzero(points[:, 2] > top - depth)
    for slot in near[np.argsort(points[near, 2])]:
        (x, y, z), kind = points[slot], model.species[int(species[slot])]
        fade = 0.55 * (top - z) / depth
        face = (1 - fade) * np.array(mpl.colors.to_rgb(colours[kind.name])) + fade
        axes.add_patch(Circle((x, y), kind.radius, fc=face, ec=0.7 * face, lw=0.6))
    axes.set(xlim=(-3.3, width + 3.3), ylim=(-3.3, height + 3.3), aspect="equal")
    axes.set_axis_off()


def overview():
    figure, (scene, crowded, dilute) = panels(3, width=11.5)
    model, result = simulate("crowding", 4, {"output.positions_every": "80 us"})
    colours = {"A": BLUE, "B": ORANGE, "C": GREEN, "Crowder": GREY}
    draw_spheres(scene, model, result.isel(replicate=0, frame_time=-1), colours, depth=14)
    scene.set_title("A + B ⇌ C in a crowd (slice, 64 nm wide)")
    draw_counts(crowded, model, result, {"C": GREEN}, "µs")
    crowded.axhline(theory.crowded_complexes(800), label="hard-sphere theory", **THEORY)
    crowded.set(title="Crowded: binding is tighter", ylim=(0, 58))
    crowded.legend(loc="lower right")
    draw_counts(dilute, *simulate("binding", 4), {"A": BLUE, "C": GREEN}, "ms")
    dilute.set_title("Dilute: mass action holds")
    dilute.legend(loc="lower right")
    save(figure, "overview", dpi=110)


def tutorial():
    with tempfile.TemporaryDirectory() as folder:
        follow(ROOT / "docs" / "tutorial.md", Path(folder))
        for name in ("counts", "isotherm", "washout"):
            copyfile(Path(folder) / f"{name}.png", IMAGES / f"tutorial-{name}.png")


def phosphorylation():
    figure, (course, trend) = panels(2)
    tried, measured = [1, 10, 100, 1000], []
    for recovery in tried:
        settings = {"reactions.2.k": 1 / recovery, "reactions.5.k": 1 / recovery}
        model, result = simulate("phosphorylation", 4, settings)
        measured.append(theory.settled_mean(result, "Sp", after=40e3))
        report(f"Sp, recovery {recovery} us", measured[-1], theory.singly_phosphorylated(recovery))
        if recovery == 1:
            draw_counts(course, model, result, {"S": BLUE, "Sp": ORANGE, "Spp": GREEN}, "ms")
    course.legend()
    recoveries = np.geomspace(0.1, 1e4)
    trend.axhline(200, label="mass action", **MIXED)
    trend.plot(recoveries, theory.singly_phosphorylated(recoveries), label="rebinding", **THEORY)
    trend.errorbar(tried, *np.transpose(measured), fmt="o", color=ORANGE, label="simulated")
    trend.set(xscale="log", xlabel="recovery time (µs)", ylabel="steady Sp", ylim=(0, 220))
    trend.legend(loc="lower right")
    save(figure, "example-phosphorylation")


def crowding():
    figure, (course, trend) = panels(2)
    crowds, measured = np.array([0, 400, 800]), []
    for crowders, colour in zip(crowds, (BLUE, ORANGE, GREEN), strict=True):
        _, result = simulate("crowding", 4, {"species.Crowder.count": crowders})
        measured.append(theory.settled_mean(result, "C", after=20))
        report(f"C, {crowders} crowders", measured[-1], theory.crowded_complexes(crowders))
        mean = result["counts"].sel(species="C").mean("replicate")
        course.plot(result["time"], mean, color=colour, label=f"{crowders} crowders")
    course.axhline(theory.dilute_complexes(), label="mass action", **MIXED)
    course.set(xlabel="time (µs)", ylabel="complexes", xlim=(0, 80), ylim=(0, 58))
    course.legend(loc="lower right", ncols=2)
    smooth = np.linspace(0, 950)
    expected = [theory.crowded_complexes(crowders) for crowders in smooth]
    trend.axhline(theory.dilute_complexes(), label="mass action", **MIXED)
    trend.plot(100 * theory.filled_fraction(smooth), expected, label="scaled particles", **THEORY)
    filled = 100 * theory.filled_fraction(crowds)
    trend.errorbar(filled, *np.transpose(measured), fmt="o", color=GREEN, label="simulated")
    trend.set(xlabel="filled volume (%)", ylabel="complexes at equilibrium", ylim=(0, 58))
    trend.legend(loc="lower right")
    save(figure, "example-crowding")


def gradient():
    figure, (scene, profile) = panels(2)
    _, result = simulate("gradient", 16)
    frame = result.isel(replicate=0, frame_time=-1)
    for index, (name, colour, size) in enumerate([("Source", ORANGE, 18), ("M", BLUE, 4)]):
        x, y, _ = frame["position"].values[frame["particle_species"].values == index].T
        scene.scatter(x, y, size, colour, label=name, clip_on=False, linewidths=0, zorder=4 - index)
    scene.set(xlabel="x (µm)", ylabel="y (µm)", xlim=(0, 4), ylim=(0, 1))
    scene.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    edges, fine = np.linspace(0, 4, 21), np.linspace(0, 4, 401)
    counts = theory.messenger_histograms(result, edges, after=2).mean(axis=(0, 1))
    profile.axhline(1600 / 4, label="mass action", **MIXED)
    profile.plot(fine[1:] - 0.005, theory.messengers(fine) / 0.01, label="closed form", **THEORY)
    profile.plot(edges[1:] - 0.1, counts / 0.2, "o", color=BLUE, markersize=4, label="simulated")
    profile.set(xlabel="x (µm)", ylabel="M per µm³", xlim=(0, 4), ylim=0)
    profile.legend()
    save(figure, "example-gradient")
    quarters = theory.messenger_histograms(result, np.arange(5), after=2)
    for low, expected in enumerate(theory.messengers(np.arange(5))):
        report(f"M, {low} to {low + 1} um", theory.mean_and_error(quarters[..., low]), expected)
    report("M in all", theory.settled_mean(result, "M", after=2), theory.messengers([0, 4])[0])


def frap():
    with tempfile.TemporaryDirectory() as folder:
        output, views = Path(folder) / "frap.zarr", ["--regions", "--kymograph", "around"]
        result = run(
            load_model(ROOT / "examples/frap.toml"), replicates=64, threads=1, output=output
        )
        greenbd(
            "plot",
            output,
            *views,
            "--species=Bright",
            "-o",
            IMAGES / "example-frap.png",
            "--overwrite",
        )
    spot = result["region_counts"].sel(region="spot", species="Bright") / np.pi
    for time in (1.1, 1.9, 5, 11):
        shares = spot.sel(time=time).values
        report(
            f"recovery in %, at {time} s",
            (shares.mean(), shares.std(ddof=1) / 8),
            100 * theory.recovery(time - 1),
        )


if __name__ == "__main__":
    drawings = {
        f.__name__: f for f in (overview, tutorial, phosphorylation, crowding, gradient, frap)
    }
    if set(sys.argv[1:]) - set(drawings):
        sys.exit(__doc__)
    with mpl.rc_context(STYLE):
        for wanted in sys.argv[1:] or drawings:
            drawings[wanted]()
