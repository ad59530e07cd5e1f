"""The egg bank by age."""

from collections.abc import Iterator

import numpy as np

from viz.charts import INK, Chart, axis, plain, span_axis
from viz.figures.canvas import COLOURS
from viz.snapshot import Snapshot

_MOST_BARS = 80
_KEY = ("Latent", "Ready to hatch")


def view(snapshot: Snapshot) -> Iterator[Chart]:
    """Over all the species that have one."""
    if not (scene := snapshot.scene):
        return
    edges, community = scene["edges"], snapshot.community
    firsts = np.arange(0, len(edges) - 1, -(-len(edges) // _MOST_BARS))
    width = edges[1] * (firsts[1] if len(firsts) > 1 else 1)
    middles = edges[firsts] + width / 2
    latent, ready = np.add.reduceat(scene["individuals"].sum(axis=1), firsts, axis=1)
    # The latent are drawn in front of the total, so that what shows behind them is the ready.
    series = [
        {
            **{"type": "line", "step": "middle", "name": state, "color": tint, "z": depth},
            **{"showSymbol": False, "lineStyle": {"width": 0}, "areaStyle": {"opacity": 1}},
            "data": plain(_steps(middles, heights, width)),
        }
        for state, tint, heights, depth in (
            (_KEY[0], COLOURS[5], latent, 3),
            (_KEY[1], COLOURS[4], latent + ready, 2),
        )
    ]
    if "meanfield" in scene:
        heights = np.add.reduceat(scene["meanfield"].sum(axis=(0, 1)), firsts)
        series.append(
            {
                **{"type": "line", "step": "middle", "name": "Mean field", "color": INK, "z": 5},
                **{"showSymbol": False, "lineStyle": {"width": 1.4, "type": [4, 3]}},
                "data": plain(_steps(middles, heights, width)),
            }
        )
    owners = community.owners[len(community.species_index) :]
    whose = community.species[owners[0]] if len(owners) == 1 else f"{len(owners)} species"
    option = {
        "xAxis": span_axis("Age (weeks)", middles[-1] + width / 2),
        "yAxis": axis(snapshot.scenario.model.abundance_label, min=0),
        "legend": {
            "selectedMode": False,
            "data": [*_KEY, {"name": "Mean field", "icon": "dashes"}],
        },
        "series": series,
    }
    classes = f"classes of {width:g} week{'s' * bool(width != 1)}"
    yield Chart("Egg bank by age", f"The eggs of {whose}, in {classes}.", option)


def _steps(middles: np.ndarray, heights: np.ndarray, width: float) -> np.ndarray:
    """With a class beyond each end, so that the first and last are drawn whole."""
    ages = np.concatenate([middles[:1] - width, middles, middles[-1:] + width])
    return np.column_stack([ages, np.pad(heights, 1)])
