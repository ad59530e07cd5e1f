"""All that one tab owns: its run, its analyses, and what its user has chosen."""

import base64
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from ecoduet_core.errors import InputError
from scenarios.scenario import Scenario
from viz.dashboard.analyses import QUESTIONS
from viz.dashboard.downloads import Download
from viz.dashboard.live.controller import RunController
from viz.dashboard.live.jobs import Job, Progress, failure_in_words
from viz.dashboard.results import Answer, answered
from viz.snapshot import Snapshot

HOME, LIVE = "home", "live"


@dataclass(frozen=True)
class _Inquiry:
    """An analysis, and all that it is an analysis of."""

    scenario: Scenario
    engine: str
    typed: dict[str, str]
    job: Job[Answer]


class TabState:
    """Any thread may change it. One thread of its own repaints, so that no two ever do."""

    def __init__(self) -> None:
        self._dirty, self._lock, self._closed = threading.Event(), threading.RLock(), False
        self.controller = RunController(self.wake)
        self.view, self.edits = HOME, 0
        self.typed: dict[str, dict[str, str]] = {}
        """By form and then by field, what the user has put there."""
        self.uploads: dict[str, bytes] = {}
        self.downloads_waiting: list[dict[str, Any]] = []
        """Those that wait to be saved, in turn."""
        self.lines = ""
        self._inquiries: dict[str, _Inquiry] = {}
        self._numbers = count()

    def attend(self, repaint: Callable[[], None]) -> None:
        """Call `repaint` after every change, until closed."""

        def attend() -> None:
            while self._dirty.wait() and not self._closed:
                self._dirty.clear()
                self._drop_stale()
                repaint()

        threading.Thread(target=attend, name="ecoduet-page", daemon=True).start()

    def wake(self, *_: Any) -> None:
        """Ask for a repaint."""
        self._dirty.set()

    def close(self) -> None:
        """Stop all of its work."""
        with self._lock:
            self._closed = True
            for inquiry in self._inquiries.values():
                inquiry.job.cancel()
        self.controller.close()
        self.wake()

    def open(self, load: Callable[[], Scenario]) -> None:
        """Show the scenario that `load` returns, if it can be played."""

        def arrive() -> None:
            self.typed = {"upload": self.typed.get("upload", {})}
            self.view = LIVE

        self.controller.open(load, arrive)

    def go(self, view: str) -> None:
        """Turn to another view. A run that is out of sight waits."""
        if view != LIVE:
            self.controller.pause()
        self.view = view
        self.wake()

    def type(self, form: str, event: dict[str, Any]) -> None:
        """Keep what was put in a field."""
        own = self.typed.get(form, {}) | {str(event["key"]): str(event["text"])}
        self.typed, self.edits = self.typed | {form: own}, self.edits + 1
        self.wake()

    def ask(self, name: str) -> None:
        """Begin that analysis, once any change that is under way has been made."""
        self.controller.then(lambda: self._ask(name))

    def cancel(self, name: str) -> None:
        """Stop it."""
        if inquiry := self._inquiries.get(name):
            inquiry.job.cancel()

    def progress(self, name: str, snapshot: Snapshot) -> Progress[Answer] | None:
        """How it stands, unless it was of another scenario or other fields."""
        inquiry = self._inquiries.get(name)
        return inquiry.job.progress if inquiry and self._fits(name, inquiry, snapshot) else None

    def deliver(self, make: Callable[[], Download]) -> None:
        """Make a file, and hand it to the browser."""

        def work() -> None:
            try:
                name, content = make()
            except Exception as error:
                self.controller.say(failure_in_words(error))
                return
            download = {"name": name, "content": base64.b64encode(content).decode()}
            with self._lock:
                self.downloads_waiting = [
                    *self.downloads_waiting,
                    download | {"number": next(self._numbers)},
                ]
            self.wake()

        threading.Thread(target=work, name="ecoduet-file", daemon=True).start()

    def saved(self, number: int) -> None:
        """Hear that the browser has that file."""
        with self._lock:
            self.downloads_waiting = [
                download for download in self.downloads_waiting if download["number"] != number
            ]
        self.wake()

    def show_lines(self, lines: str | None) -> None:
        """Open the Python, or close it."""
        self.lines = lines or ""
        self.wake()

    def _ask(self, name: str) -> None:
        run_state, question = self.controller.run_state, QUESTIONS[name]
        if (snapshot := run_state.snapshot) is None or (edited := run_state.edited) is None:
            return
        typed = self.typed.get(name, {})

        def work() -> Answer:
            for press in edited.first_presses if question.unperturbed else ():
                raise InputError(
                    f"Your change to {press.parameter} could only be made as a press, which this "
                    "analysis would set aside. Undo it first, with its ×."
                )
            texts = {field["key"]: field["text"] for field in question.filled(snapshot, typed)}
            return answered(question.call(snapshot, texts))

        with self._lock:
            if self._closed:
                return
            self.cancel(name)
            job = Job(work, self.wake)
            self._inquiries[name] = _Inquiry(snapshot.scenario, snapshot.engine, typed, job)
        self.wake()

    def _fits(self, name: str, inquiry: _Inquiry, snapshot: Snapshot) -> bool:
        same_run = inquiry.scenario is snapshot.scenario and inquiry.engine == snapshot.engine
        return same_run and inquiry.typed == self.typed.get(name, {})

    def _drop_stale(self) -> None:
        snapshot, view = self.controller.run_state.snapshot, self.view
        with self._lock:
            for name, inquiry in list(self._inquiries.items()):
                if snapshot and not self._fits(name, inquiry, snapshot):
                    self._inquiries.pop(name).job.cancel()
            if view in QUESTIONS and not QUESTIONS[view].button and view not in self._inquiries:
                self._ask(view)
