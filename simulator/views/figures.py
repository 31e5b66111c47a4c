"""The figure of `greenbd plot`: the views that are asked for, or else an overview."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from .choice import Choice
from .correlation_plot import displacement_panels, pair_panels
from .counts_plot import count_panels, region_panels
from .panels import Look, Panel, check_points, compose
from .profile_plot import kymograph_panels, profile_panels

OVERVIEW_PANELS = 16


class Views(NamedTuple):
    """Profiles and kymographs are given by name."""

    counts: bool = False
    regions: bool = False
    profiles: Sequence[str] = ()
    kymographs: Sequence[str] = ()
    msd: bool = False
    pair_correlation: bool = False


def plot_views(choice: Choice, look: Look, views: Views) -> Figure:
    check_points(choice)
    return compose(choice, _panels(choice, look, views))


def plot_overview(choice: Choice, look: Look) -> tuple[Figure, list[str]]:
    """The counts and as many readouts as fit, and the options that would draw the others."""
    check_points(choice)
    output, panels, left_out = choice.points[0].model.output, count_panels(choice, look), []
    names = [profile.name for profile in output.profiles or ()]
    others = {"--regions": Views(regions=True)} if output.regions else {}
    others |= {f"--profile {name}": Views(profiles=[name]) for name in names}
    others |= {f"--kymograph {name}": Views(kymographs=[name]) for name in names}
    for option, views in others.items():
        room = OVERVIEW_PANELS // len(choice.points) - len(panels)
        ready = views.regions or all(map(choice.started, choice.points))
        more = _panels(choice, look, views) if room > 0 and ready else []
        if 0 < len(more) <= room:
            panels += more
        else:
            left_out.append(option)
    return compose(choice, panels), left_out


def _panels(choice: Choice, look: Look, views: Views) -> list[Panel]:
    panels = count_panels(choice, look) if views.counts else []
    panels += region_panels(choice, look) if views.regions else []
    panels += [one for name in views.profiles for one in profile_panels(choice, look, name)]
    panels += [one for name in views.kymographs for one in kymograph_panels(choice, look, name)]
    panels += displacement_panels(choice, look) if views.msd else []
    return panels + (pair_panels(choice, look) if views.pair_correlation else [])
