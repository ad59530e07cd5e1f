"""The whole page, for a browser's tab or a notebook's cell."""

from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

import solara

from scenarios.scenario import Scenario
from viz.dashboard import widgets
from viz.dashboard.analyses import QUESTIONS
from viz.dashboard.analysis_view import inquiry
from viz.dashboard.home import home, question_of
from viz.dashboard.live_view import stage
from viz.dashboard.sidebar import sidebar
from viz.dashboard.tab_state import HOME, LIVE, TabState
from viz.dashboard.widgets import box

_TABS = {HOME: "Scenarios", LIVE: "Live"} | {name: one.title for name, one in QUESTIONS.items()}


@widgets.component
def page(opening: Scenario | None, place: str) -> Any:
    """Each time that it is shown, it has a state of its own.

    Args:
        opening: What to begin with, in place of the first screen.
        place: `window` or `notebook`.
    """
    tab: TabState = solara.use_memo(TabState, [])
    _, set_paints = solara.use_state(0)

    def begin() -> Callable[[], None]:
        paints = count(1)
        tab.attend(lambda: set_paints(next(paints)))
        if opening is not None:
            tab.open(lambda: opening)
        return tab.close

    solara.use_effect(begin, [])
    view, run_state = tab.view, tab.controller.run_state
    snapshot, name, about = run_state.snapshot, "", ""
    if snapshot is None or view not in _TABS:
        view = HOME
    if snapshot is None or view == HOME:
        body = home(tab, tab.uploads, tab.typed.get("upload", {}), tab.edits)
    else:
        main = stage(tab, run_state) if view == LIVE else inquiry(tab, snapshot, view)
        body = box("ed-body", sidebar(tab, run_state, view == LIVE), main.key(view))
        name = PureWindowsPath(snapshot.scenario.name).name
        about = question_of(snapshot.community.document.about)
        about = about or f"Played as {snapshot.scenario.system}"
    tabs = [list(item) for item in _TABS.items()] if snapshot else []
    return box(
        f"ed ed-in-{place}",
        box("", _style(), tag="style"),
        widgets.header(
            name=name, about=about, tabs=tabs, current=view, event_go=tab.go, event_ready=tab.wake
        ),
        body.key(f"body of {view == HOME}"),
        widgets.messages(
            error=run_state.error,
            notice=run_state.notice,
            busy=run_state.busy,
            event_dismiss=lambda _: tab.controller.say(""),
        ),
        widgets.delivery(
            download=next(iter(tab.downloads_waiting), None),
            lines=tab.lines,
            event_saved=tab.saved,
            event_close=tab.show_lines,
        ),
    )


@cache
def _style() -> str:
    return Path(__file__).with_name("style.css").read_text("utf-8")
