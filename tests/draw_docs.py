"""Redraw the pictures of the README, the tutorial and docs/examples.md, and print their numbers.

Usage: python tests/draw_docs.py [overview] [tutorial] [NAME of an example] ...
"""

import io
import sys
import tempfile
from pathlib import Path
from shutil import copyfile

import example_theory as theory
import matplotlib as mpl
import numpy as np
from doc_pages import ROOT, follow, greenbd
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Circle
from scipy.optimize import curve_fit

from greenbd.simulator import load_model, run
from greenbd.simulator.planning.mass_action import mass_action
from greenbd.simulator.views.particles_plot import plot_snapshot
from greenbd.simulator.views.selection import Trajectory, choose_points

IMAGES = ROOT / "docs" / "images"
BLUE, ORANGE, GREEN, GREY = "#2a7ab9", "#ee8a2b", "#2a9d68", "#d9dde2"
PURPLE = "#9467bd"
MIXED = {"color": "black", "linestyle": "--", "linewidth": 1.1}
THEORY = {"color": "black", "linewidth": 1.1}
STYLE = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}


def simulate(name, replicates, settings=None):
    model = load_model(ROOT / "examples" / f"{name}.toml").with_settings(settings or {})
    return model, run(model, replicates=replicates, threads=1)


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


def draw_snapshot(axes, result, time, species, view=None):
    """The picture of `greenbd plot --snapshot`, as a panel."""
    trajectory = Trajectory(choose_points(result), 0)
    chosen = [trajectory.model.index(name) for name in species]
    picture = io.BytesIO()
    scene = plot_snapshot(trajectory, trajectory.at(time), chosen, view)
    scene.savefig(picture, dpi=150, bbox_inches="tight", pad_inches=0.02)
    picture.seek(0)
    axes.imshow(imread(picture), interpolation="lanczos")
    axes.set_axis_off()


def min_oscillation():
    _, result = simulate("min", 1)
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    scenes, below = figure.subfigures(2, height_ratios=[4, 5])
    bound = result["profile_long"].sel(species=["MinD_bound", "MinDE"]).sum("species")[0]
    frames = result["frame_time"].sel(frame_time=slice(30, 70)).values
    centre = (bound * bound["long"]).sum("long").sel(time=frames)
    times = sorted(float(time) for time in (centre.idxmin(), centre.idxmax()))
    for axes, time in zip(scenes.subplots(1, 2), times, strict=True):
        draw_snapshot(axes, result, f"{time} s", ["MinD_bound", "MinDE"], view="-75,15")
    axes = below.subplots()
    # The two end bins hold the flat ends of the cell too.
    areas = np.full(bound.sizes["long"], np.pi * 0.1)
    areas[[0, -1]] += np.pi / 4
    density = (bound / areas).T
    image = axes.pcolormesh(
        bound["time"], bound["long"], density, cmap="magma", vmin=0, vmax=density.quantile(0.995)
    )
    below.colorbar(image, label="bound MinD per µm²", pad=0.01, aspect=12)
    axes.set(xlabel="time (s)", ylabel="x (µm)", yticks=range(5))
    save(figure, "example-min", dpi=110)


def signalling():
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    scene, course, radial = figure.subplots(1, 3, width_ratios=[1.25, 1, 1])
    _, result = simulate("signalling", 3)
    draw_snapshot(scene, result, "50 s", ["LR", "Sp"], view="y")
    (profile, nuclear), mixed = theory.signal(), theory.signal(D=1e4)[1]
    nucleus = result["region_counts"].sel(region="nucleus", drop=True)
    course.axvspan(5, 60, color=GREY, alpha=0.5, lw=0, label="ligand")
    course.plot(
        result["time"],
        result["counts"].sel(species="LR").mean("replicate"),
        color=GREEN,
        label="LR",
    )
    course.plot(
        result["time"],
        nucleus.sel(species="Sp").mean("replicate"),
        color=PURPLE,
        label="Sp in the nucleus",
    )
    course.hlines([theory.bound_receptors(), nuclear], 35, 60, label="closed form", **THEORY)
    course.hlines(mixed, 35, 60, label="well mixed", **MIXED)
    course.set(xlabel="time (s)", ylabel="molecules", xlim=(0, 90), ylim=(0, 1500))
    course.legend(loc="upper center", ncols=2, fontsize=9, borderaxespad=0)
    steady = slice(35, 59.9)
    edges, fine = np.linspace(0, 2.5, 21), np.linspace(0.01, 2.5, 500)
    counts = result["profile_radial"].sel(species="Sp", time=steady).mean(("replicate", "time"))
    radial.plot(fine, theory.signal(D=1e4)[0](fine), label="well mixed", **MIXED)
    radial.plot(fine, profile(fine), label="closed form", **THEORY)
    density = counts / np.diff(4 / 3 * np.pi * edges**3)
    radial.plot(counts["radial"], density, "o", color=PURPLE, markersize=4, label="simulated")
    radial.set(xlabel="distance from the centre (µm)", ylabel="Sp per µm³", yscale="log")
    radial.set(xlim=(0, 2.5), ylim=(1, 200))
    radial.legend()
    save(figure, "example-signalling", dpi=110)
    for label, series, expected in [
        ("LR", result["counts"].sel(species="LR"), theory.bound_receptors()),
        ("Sp in the nucleus", nucleus.sel(species="Sp"), nuclear),
    ]:
        report(label, theory.mean_and_error(series.sel(time=steady).values), expected)
    print(f"Sp in the nucleus, well mixed: {mixed:.1f}")


def spine():
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    scene, course = figure.subplots(1, 2)
    _, result = simulate("spine", 4)
    draw_snapshot(scene, result, "200 ms", ["GFP"], view="-70,12")
    times, head = result["time"].values, result["region_counts"].sel(region="head", species="GFP")
    course.plot(times, head.mean("replicate"), "o", color=BLUE, markersize=3, label="simulated")
    course.plot(times, 2000 * theory.spine_decay(times), label="neck as a resistor", **THEORY)
    course.set(xlabel="time (ms)", ylabel="GFP in the head", xlim=(0, times[-1]), ylim=0)
    course.legend()
    save(figure, "example-spine")
    escape, share = theory.spine_head()
    fits = [
        curve_fit(lambda t, tau: share + (1 - share) * np.exp(-t / tau), times, one / 2000, 300)[0]
        for one in head.values
    ]
    report("escape time in ms", (np.mean(fits), np.std(fits, ddof=1) / 2), escape)


if __name__ == "__main__":
    plain = overview, tutorial, phosphorylation, crowding, gradient, frap, signalling, spine
    drawings = {drawing.__name__: drawing for drawing in plain} | {"min": min_oscillation}
    if set(sys.argv[1:]) - set(drawings):
        sys.exit(__doc__)
    with mpl.rc_context(STYLE):
        for wanted in sys.argv[1:] or drawings:
            drawings[wanted]()
