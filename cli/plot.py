"""`greenbd plot`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .view_options import (
    Concentration,
    Displacements,
    End,
    Overwrite,
    PairCorrelation,
    Reach,
    Regions,
    Replicate,
    Result,
    Settings,
    Species,
    Start,
)


def plot(
    path: Result,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A .png, .pdf, .svg or .gif. By default, OUT.png here."),
    ] = None,
    mass_action: Annotated[
        bool, Option("--mass-action", help="Add the curves of the well-mixed model.")
    ] = False,
    snapshot: Annotated[
        str | None,
        Option(metavar="TIME", help="Draw the particles at the frame nearest this, or 'last'."),
    ] = None,
    animate: Annotated[bool, Option("--animate", help="Make a GIF of the particles.")] = False,
    view: Annotated[
        str | None,
        Option(
            metavar="AXIS|AZ,EL",
            help="See a 3D box along x, y or z, or from an azimuth and elevation in degrees.",
        ),
    ] = None,
    counts: Annotated[bool, Option("--counts", help="The counts in the whole box.")] = False,
    regions: Regions = False,
    profile: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A profile at the last time, or its mean from --from on."),
    ] = None,
    kymograph: Annotated[
        list[str] | None, Option(metavar="NAME", help="A profile against time.")
    ] = None,
    msd: Displacements = False,
    pair_correlation: PairCorrelation = False,
    reach: Reach = None,
    concentration: Concentration = False,
    log: Annotated[bool, Option("--log", help="Use a log scale.")] = False,
    together: Annotated[
        bool, Option("--together", help="Keep species of very different numbers in one panel.")
    ] = False,
    start: Start = None,
    end: End = None,
    species: Species = None,
    replicate: Replicate = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a result's counts and readouts, a snapshot of its particles, or an animation."""
    from ..simulator.runs import RunError
    from ..simulator.runs.result.reading import reading
    from ..simulator.views import figures, files, particles_plot, style
    from ..simulator.views.choice import Choice
    from ..simulator.views.panels import Look
    from ..simulator.views.selection import Trajectory

    output = output or files.free_name(path, ".gif" if animate else ".png")
    is_gif = output.suffix.lower() == ".gif"
    if animate and not is_gif:
        raise RunError(f"An animation is a GIF. Name it {output.stem}.gif.")
    views = figures.Views(counts, regions, profile or (), kymograph or (), msd, pair_correlation)
    curves = any([*views, mass_action, concentration, log, together])
    if curves + is_gif + (snapshot is not None) > 1:
        raise RunError("Choose one of --snapshot, an animation, and the options for curves.")
    if reach is not None and not pair_correlation:
        raise RunError("--range goes with --pair-correlation.")
    if view is not None and not is_gif and snapshot is None:
        raise RunError("--view goes with --snapshot and --animate.")
    if not is_gif:
        style.check_picture(output)

    note, look = "", Look(log, together, mass_action, reach)
    with reading(path) as result:
        choice = Choice.of(result, settings, replicate, species, (start, end), concentration)
        with files.new_file(output, overwrite) as draft:
            if is_gif:
                trajectory = Trajectory(choice.points, replicate)
                frames = choice.within(trajectory.times, "frame")
                drawn = particles_plot.animate(trajectory, frames, choice.species, draft, view)
                note = f", with {len(drawn)} of {len(frames)} frames"
            elif snapshot is not None:
                trajectory = Trajectory(choice.points, replicate)
                index = trajectory.at(snapshot)
                figure = particles_plot.plot_snapshot(trajectory, index, choice.species, view)
                style.save(figure, draft)
            elif any(views):
                views = views._replace(counts=counts or mass_action)
                style.save(figures.plot_views(choice, look, views), draft)
            else:
                figure, left_out = figures.plot_overview(choice, look)
                style.save(figure, draft)
                note = f". For the rest, use {', '.join(left_out)}" if left_out else ""
    print(f"Wrote {output}{note}.")
