"""Seeded results, and methods sections, change only on purpose."""

import json

import pytest

import ecoduet
from tests.recorded import FILE, record


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
@pytest.mark.parametrize("name", ecoduet.scenarios()["name"])
def test_a_bundled_scenario_gives_what_was_recorded(name):
    found, recorded = record(name), json.loads(FILE.read_text())[name]
    assert found.pop("describe") == recorded.pop("describe")
    # Processors round exp and log differently in the last digits.
    assert found == pytest.approx(recorded, rel=1e-7)
