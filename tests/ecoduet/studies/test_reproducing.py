"""What all the reproductions share."""

import pytest

import ecoduet
from ecoduet.studies.foraging import study
from ecoduet.studies.report_page import study_page
from ecoduet.studies.reproducing import STUDIES
from scenarios.findings import Findings
from scenarios.systems.foraging.analyses import ANALYSES


def test_each_study_is_found_and_has_a_page():
    assert {"dormancy", "networks"} < set(STUDIES)
    assert all(study_page(name).TITLE for name in STUDIES)


def test_failures_and_notes_within_analyses_reach_the_reader(monkeypatch):
    def analysis(community):
        seed = community.document.seed
        summary = {"failed": seed - 1, "sometimes": seed if seed > 1 else None}
        who = {1: "'ant'", 2: "'bee' and 'fly'", 3: "'ant', 'bee' and 2 more"}[seed]
        notes = [f"It was stiff at time {seed / 2}.", "It is known.", f"Nothing feeds {who}."]
        return Findings(summary, "", notes=notes)

    def reproduce(context):
        context.expected.append("is known")
        design = {"scenario": "two-prey", "analysis": "contrast", "vary": {"seed": [1, 2, 3]}}
        context.sweep("Trial", design)
        return [], Findings({}, "")

    monkeypatch.setitem(ANALYSES, "contrast", analysis)
    monkeypatch.setattr(study, "reproduce", reproduce)
    with pytest.warns(ecoduet.EcoduetWarning):
        found = ecoduet.reproduce("foraging", workers=1)
    assert found.summary["failed"] == 0 + 1 + 2
    assert "3 runs failed, so some claims rest on fewer" in found.conclusion
    assert found.notes == [
        "Trial: within the analyses, 3 runs failed.",
        "Trial, in one run (and 2 more like it): It was stiff at time 0.5.",
        "Trial, in one run (and 2 more like it): Nothing feeds 'ant'.",
    ]
