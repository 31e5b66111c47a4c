"""`greenbd plot`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .view_options import Overwrite, Replicate, Result, Settings, Species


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
    animate: Annotated[bool, Option("--animate", help="Make a GIF of a 2D run.")] = False,
    species: Species = None,
    replicate: Replicate = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a result's counts, a snapshot of its particles, or an animation."""
    from ..simulator.runs import RunError
    from ..simulator.runs.result.reading import reading
    from ..simulator.views import counts_plot, files, particles_plot, selection, style

    output = output or files.free_name(path, ".gif" if animate else ".png")
    is_gif = output.suffix.lower() == ".gif"
    if animate and not is_gif:
        raise RunError(f"An animation is a GIF. Name it {output.stem}.gif.")
    if mass_action + is_gif + (snapshot is not None) > 1:
        raise RunError("Choose one of --mass-action, --snapshot and an animation.")
    if not is_gif:
        style.check_picture(output)

    note = ""
    with reading(path) as result:
        points = selection.choose_points(result, settings or ())
        chosen = selection.choose_species(result, species or ())
        with files.new_file(output, overwrite) as draft:
            if is_gif:
                trajectory = selection.Trajectory(points, replicate)
                frames = particles_plot.animate(trajectory, chosen, draft)
                note = f", with {len(frames)} of {len(trajectory.times)} frames"
            elif snapshot is not None:
                trajectory = selection.Trajectory(points, replicate)
                index = trajectory.at(snapshot)
                style.save(particles_plot.plot_snapshot(trajectory, index, chosen), draft)
            else:
                replicates = selection.choose_replicates(result, replicate)
                style.save(counts_plot.plot_counts(points, replicates, chosen, mass_action), draft)
    print(f"Wrote {output}{note}.")
