"""Pictures of food webs with egg banks."""

from viz.figures.food_web import food_web_figure
from viz.systems.dormancy.experiment import experiment_figure
from viz.systems.dormancy.seasons import seasons_figure

PICTURES = {
    "run": seasons_figure,
    "community": food_web_figure,
    "experiment": experiment_figure,
    "statistics": experiment_figure,
}
