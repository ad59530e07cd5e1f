"""A sweep of the smallest producer's mass changes that producer, and not all the others."""

import pytest

import ecoduet
from tests.support import lake


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
def test_a_heavier_alga_grows_more_slowly_and_its_grazer_keeps_its_rates():
    """Rates go as mass to the power −1/4."""
    masses = {"alga": 1, "daphnia": 81}
    scenario = lake("alga > daphnia", parameters__body_mass=masses)
    design = {"scenario": scenario, "analysis": "community"}
    found = ecoduet.sweep(design | {"vary": {"parameters.body_mass.alga": [1, 16]}}, workers=1)
    growth = found.runs["species.alga.growth_rate"]
    assert growth[1] == pytest.approx(growth[0] / 2)
    upkeep = found.runs["species.daphnia.metabolic_rate"]
    assert upkeep.tolist() == pytest.approx([0.314 * growth[0] / 3] * 2)
