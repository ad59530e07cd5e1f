"""`compare` on cases where the truth is known, with no added replicates.

Seeds are fixed. `python -m benchmarks toys` measures the same rates over many more.
"""

import pytest

from benchmarks.toys import TOYS, outcomes

EXACT = {"Linear birth and death of 1,000, random years": 20, "A single founder": 40}
MARGINAL = "Logistic of 15"


@pytest.mark.parametrize(("toy", "seeds"), EXACT.items())
def test_it_stays_quiet_at_its_stated_rate_when_the_mean_is_exact(toy, seeds):
    """The bound is the stated 5%. At the measured rate, under 1%, it is broken once in 50."""
    assert outcomes(toy, seeds)["undecided"] >= 0.95 * seeds


def test_a_small_gap_is_put_down_to_noise_or_left_undecided():
    """It is detected about five times in six, so this fails by chance once in 1,000."""
    found = outcomes(MARGINAL, 20)
    assert set(found) <= {"noise", "undecided"}
    assert found["noise"] >= 11


@pytest.mark.parametrize("toy", [toy for toy in TOYS if toy not in (*EXACT, MARGINAL)])
def test_it_finds_agreement_and_names_each_cause(toy):
    """Each misses in under 1% of seeds."""
    assert outcomes(toy, 3) == {TOYS[toy][2]: 3}
