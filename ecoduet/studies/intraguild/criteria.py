"""Whether the thesis's thresholds of mass say what the rates of invasion say."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ecoduet.studies.claims import Claim, judged
from ecoduet.studies.intraguild.settings import LOG_RATIOS, PREDATOR_MASSES, Setting
from ecoduet.studies.intraguild.thresholds import Conditions, conditions
from ecoduet_core.arrays import Flags
from ecoduet_core.streams import stream
from meanfield.intraguild.allometry import module_by_ratios
from meanfield.intraguild.criteria import Criteria

_AS_PRINTED = "4.23, as printed"


def compare_thresholds(settings: Sequence[Setting], modules: int, seed: int) -> pd.DataFrame:
    """Condition by condition, over so many modules of random masses in each setting."""
    rows, (lightest, *_, heaviest) = [], np.log(PREDATOR_MASSES)
    for number, setting in enumerate(settings):
        rng = stream(seed, "masses", number)
        predator = np.exp(rng.uniform(lightest, heaviest, modules))
        lower, upper = 10 ** rng.uniform(*LOG_RATIOS, (2, modules))
        rates = module_by_ratios(predator, np.log(lower), np.log(upper), setting.constants())
        pairs = _pairs(conditions(setting, predator, lower, upper), Criteria(rates))
        rows += [
            (equation, condition, modules, theirs.sum(), ours.sum(), (theirs != ours).sum())
            for equation, condition, theirs, ours in pairs
        ]
    headings = ["equation", "condition", "modules", "by_masses", "by_rates", "disagreements"]
    table = pd.DataFrame(rows, columns=headings)
    return table.groupby(headings[:2], sort=False).sum().reset_index()


def _pairs(met: Conditions, criteria: Criteria) -> list[tuple[str, str, Flags, Flags]]:
    """Each equation, what it is the condition for, and who meets it by masses and by rates."""
    mu1, mu2, mu3, mu4, positive_a, _ = met
    tests = criteria.tests()
    named = [
        ("4.1", "consumer_into_resource", mu1),
        ("4.7", "predator_into_resource", mu2),
        ("4.11", "predator_rate_positive", mu3),
        ("4.14", "predator_into_consumer", mu1 & mu3),
        ("4.22", "consumer_rate_positive", mu4),
        ("4.23, with μ₂ for μ₃", "consumer_into_predator", mu2 & mu4),
        (_AS_PRINTED, "consumer_into_predator", mu3 & mu4),
        ("4.26", "mutual_invasibility", mu1 & mu2 & mu3 & mu4),
        ("4.27 and 4.31", "coexistence", positive_a & mu3 & mu4),
    ]
    either = np.where(positive_a, mu3 & mu4, ~mu3 & ~mu4)
    positive = np.all(np.array(criteria.interior) > 0, axis=0)
    return [
        *((equation, name, flags, tests[name]) for equation, name, flags in named),
        ("4.27 and 4.28", "positive_equilibrium", either, positive),
    ]


def threshold_claims(compared: pd.DataFrame) -> Iterator[Claim]:
    """The text about 4.23 asks for μ₂ where the equation has μ₃, so that is judged apart."""
    as_printed = compared["equation"] == _AS_PRINTED
    for claim, published, own in (
        ("The criteria reduce to thresholds of mass", "4.1 to 4.31", compared[~as_printed]),
        ("The consumer's zone in 4.23, as printed", "μ₄ and μ₃", compared[as_printed]),
    ):
        wrong = int(own["disagreements"].sum())
        obtained = f"{wrong:,} disagreements in {own['modules'].iloc[0]:,} random modules"
        yield judged(claim, published, obtained, wrong == 0, "none with the rates of invasion")
