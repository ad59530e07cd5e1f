"""The map of zones, with the community's own point on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from viz.charts import Chart, axis, dated, key_to, plain, raster
from viz.figures.canvas import ALARM
from viz.snapshot import Snapshot
from viz.systems.intraguild.figures import ZONES


def view(snapshot: Snapshot) -> Iterator[Chart]:
    """Under the present parameters."""
    scene = snapshot.scene
    codes = pd.Index(list(ZONES)).get_indexer(pd.Index(scene["zones"].ravel()))
    words, colours = zip(*ZONES.values(), strict=True)
    present = np.unique(codes)
    across, up = (scene[side][[0, -1]] for side in ("upper", "lower"))
    half = np.array([-0.5, 0.5]) / (len(scene["lower"]) - 1)  # the values are cells' centres
    edges = (ends + half * np.ptp(ends) for ends in (across, up))
    marker = {"color": ALARM, "borderColor": "white", "borderWidth": 2.5, "opacity": 1}
    here = {"type": "scatter", "data": [plain(scene["point"][::-1])], "symbolSize": 17, "z": 9}
    bare = {"splitLine": {"show": False}, "axisLine": {"onZero": False}, "interval": 5}
    option = {
        "xAxis": axis("log₁₀ (consumer / predator)", min=across[0], max=across[1], **bare),
        "yAxis": axis("log₁₀ (resource / consumer)", min=up[0], max=up[1], **bare),
        "raster": raster(codes.reshape(scene["zones"].shape), colours, *edges),
        "legend": {"type": "plain", "selectedMode": False, "rows": 3},
        "series": [
            *key_to([words[code] for code in present], [colours[code] for code in present]),
            here | {"name": "This community", "itemStyle": marker},
        ],
    }
    caption = (
        "The mean field’s outcome by ratios of body mass, for a predator of "
        f"{scene['predator_mass']:g} kg and with no link cut."
    )
    yield Chart(f"Zone: {ZONES[scene['zone']][0].lower()}{dated(snapshot)}", caption, option)
