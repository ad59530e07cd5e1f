"""The view of an analysis: its fields, its progress, and then its answer."""

from functools import partial
from typing import Any

from viz.dashboard import widgets
from viz.dashboard.analyses import QUESTIONS
from viz.dashboard.downloads import stem_of
from viz.dashboard.footer import footer
from viz.dashboard.live.jobs import Progress
from viz.dashboard.results import Answer
from viz.dashboard.tab_state import TabState
from viz.dashboard.widgets import box
from viz.plotting import plot
from viz.snapshot import Snapshot


def inquiry(tab: TabState, snapshot: Snapshot, name: str) -> Any:
    """All that stands beside the sidebar."""
    question = QUESTIONS[name]
    progress: Progress[Answer] = tab.progress(name, snapshot) or Progress(running=False, task="")
    button = None
    if question.button:
        label, act = ("Cancel", tab.cancel) if progress.running else (question.button, tab.ask)
        button = widgets.buttons(
            label="",
            buttons=[{"name": label, "label": label, "primary": not progress.running}],
            event_press=lambda _: act(name),
        )
    answer, offers = progress.result, dict[str, Any]()
    if answer:
        offers = {"table": lambda: answer.report.table, "lines": lambda: answer.lines}
        offers |= {
            "figure": partial(plot, answer.report),
            "name": f"{stem_of(snapshot.scenario)}-{name}",
        }
    form = _problem(tab, snapshot, name, tab.typed.get(name, {}), tab.edits)
    return box(
        "ed-main",
        box("ed-card ed-asking", form, button),
        widgets.answer(
            about=question.about,
            running=progress.running,
            task=progress.task,
            share=progress.share,
            error=progress.error,
            answer=answer and answer.shown,
        ),
        footer(tab, snapshot, **offers),
    )


@widgets.component
def _problem(
    tab: TabState, snapshot: Snapshot, name: str, typed: dict[str, str], edits: int
) -> Any:
    shown, change = QUESTIONS[name].filled(snapshot, typed), partial(tab.type, name)
    return widgets.fields(fields=shown, shape="ed-row", revision=edits, event_change=change)
