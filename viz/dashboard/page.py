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
from viz.dashboard.tab_state import HOME, LIVE, Desk
from viz.dashboard.widgets import box

_TABS = {HOME: "Scenarios", LIVE: "Live"} | {name: one.title for name, one in QUESTIONS.items()}


@widgets.component
def page(opening: Scenario | None, place: str) -> Any:
    """Each time that it is shown, it has a desk of its own.

    Args:
        opening: What to begin with, in place of the first screen.
        place: `window` or `notebook`.
    """
    desk: Desk = solara.use_memo(Desk, [])
    _, set_paints = solara.use_state(0)

    def begin() -> Callable[[], None]:
        paints = count(1)
        desk.attend(lambda: set_paints(next(paints)))
        if opening is not None:
            desk.open(lambda: opening)
        return desk.close

    solara.use_effect(begin, [])
    view, standing = desk.view, desk.conductor.standing
    snapshot, name, about = standing.snapshot, "", ""
    if snapshot is None or view not in _TABS:
        view = HOME
    if snapshot is None or view == HOME:
        body = home(desk, desk.uploads, desk.typed.get("upload", {}), desk.edits)
    else:
        main = stage(desk, standing) if view == LIVE else inquiry(desk, snapshot, view)
        body = box("ed-body", sidebar(desk, standing, view == LIVE), main.key(view))
        name = PureWindowsPath(snapshot.scenario.name).name
        about = question_of(snapshot.community.document.about)
        about = about or f"Played as {snapshot.scenario.system}"
    tabs = [list(tab) for tab in _TABS.items()] if snapshot else []
    return box(
        f"ed ed-in-{place}",
        box("", _style(), tag="style"),
        widgets.header(
            name=name, about=about, tabs=tabs, current=view, event_go=desk.go, event_ready=desk.wake
        ),
        body.key(f"body of {view == HOME}"),
        widgets.messages(
            error=standing.error,
            notice=standing.notice,
            busy=standing.busy,
            event_dismiss=lambda _: desk.conductor.say(""),
        ),
        widgets.delivery(
            parcel=next(iter(desk.parcels), None),
            lines=desk.lines,
            event_saved=desk.saved,
            event_close=desk.show_lines,
        ),
    )


@cache
def _style() -> str:
    return Path(__file__).with_name("style.css").read_text("utf-8")
