"""Seeded results, and methods sections, change only on purpose."""

import json

import pytest

import ecoduet
from tests.recorded import FILE, record


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
@pytest.mark.parametrize("name", ecoduet.scenarios()["name"])
def test_a_bundled_scenario_gives_what_was_recorded(name):
    # Processors round exp and log differently in the last digits.
    assert record(name) == pytest.approx(json.loads(FILE.read_text())[name], rel=1e-7)
