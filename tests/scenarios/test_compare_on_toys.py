"""`compare` on cases where the truth is known, with no added replicates.

Seeds are fixed. `python -m benchmarks toys` measures the same rates over many more.
"""

from collections import Counter

import pytest

import ecoduet
from tests import toys
from tests.toys import BAD_YEARS, logistic


def outcomes(scenario, seeds, **options):
    found = (ecoduet.compare(scenario, seed=s, max_replicates=64, **options) for s in range(seeds))
    return Counter(" ".join([result.verdict, *result.causes]) for result in found)


@pytest.mark.parametrize(
    ("toy", "seeds"), [(toys.linear_with_random_years, 40), (toys.single_founder, 100)]
)
def test_it_stays_quiet_at_its_stated_rate_when_the_mean_is_exact(toy, seeds):
    """The bound is the stated 5%. At the measured rate, under 1%, it is passed once in 100."""
    assert outcomes(toy(), seeds, tolerance=0)["undecided"] >= 0.95 * seeds


@pytest.mark.parametrize("years", [[], [BAD_YEARS]])
def test_a_million_agree(years):
    assert outcomes(logistic(1e6, *years), 5) == {"agrees": 5}


def test_fifteen_depart_by_noise_or_leave_it_undecided():
    """They are detected about five times in six, so this fails by chance once in 1,000."""
    found = outcomes(logistic(15, start=1, duration=30), 20)
    assert set(found) <= {"departs noise", "undecided"}
    assert found["departs noise"] >= 11


@pytest.mark.parametrize(
    ("toy", "cause"),
    [
        (lambda: logistic(8, BAD_YEARS, start=1), "noise"),
        (toys.fall_to_two, "noise"),
        (toys.deep_dip, "noise"),
        (toys.three_founders, "noise"),
        (toys.drifting_cycles, "noise"),
        (lambda: logistic(1e6, time_step=0.5), "time_step"),
        (toys.frail, "structure"),
        (lambda: toys.frail(BAD_YEARS), "structure"),
    ],
)
def test_it_names_each_cause(toy, cause):
    """None of these has been seen to miss in 200 seeds."""
    assert outcomes(toy(), 5) == {f"departs {cause}": 5}
