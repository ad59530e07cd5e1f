"""The thesis's conditions on the three masses, equations 4.1 to 4.31.

They are set against the system's rates of invasion, so they share no code with it, nor even the
constants of table 2. Symbols are the thesis's.
"""

from typing import NamedTuple

import numpy as np

from ecoduet.studies.intraguild.settings import EFFICIENCIES, STRATEGIES, Setting
from ecoduet_core.arrays import Flags, Vector

_BETA, _VELOCITY, _GROWTH, _LOSS = 0.75, 0.26, 1.71e-6, 4.15e-8
_DETECTION, _SEARCH = {2: 0.21, 3: 0.20}, {2: 10**-3.08, 3: 10**-1.77}


class Conditions(NamedTuple):
    """Which modules meet each."""

    mu1: Flags
    mu2: Flags
    mu3: Flags
    mu4: Flags
    positive_a: Flags
    """4.31."""
    consumer_competes_better: Flags
    """4.30: it needs less of the resource than the predator does."""


def conditions(setting: Setting, predator: Vector, k_rc: Vector, k_cp: Vector) -> Conditions:
    """Given the predator's mass, and the ratios resource/consumer and consumer/predator."""
    e1, e2, e3 = EFFICIENCIES[setting.efficiencies]
    k_rp = k_rc * k_cp
    f1, f2, f3 = (
        _foraging(setting, strategy, ratio)
        for strategy, ratio in zip(STRATEGIES[setting.strategies], (k_rc, k_rp, k_cp), strict=True)
    )
    h = _VELOCITY + 2 * (setting.dimension - 1) * _DETECTION[setting.dimension]  # 4.10
    w = h + 1 - 2 * _BETA  # 4.2
    supply, size = setting.productivity * _SEARCH[setting.dimension], predator**w
    chi1 = e1 * supply * f1 * k_rc ** (1 - _BETA)  # 4.2
    chi2 = e2 * supply * f2 * k_rp ** (1 - _BETA)  # 4.8
    zeta1, zeta2 = k_cp**-w * _LOSS / chi1, _LOSS / chi2  # 4.1, 4.7
    chi3 = chi2 * zeta1  # 4.12
    chi4 = e3 * _GROWTH * f3 * k_cp ** (_BETA - h) / (f1 * k_rc ** (1 - _BETA))
    c = e2 / (e1 * e3)  # 4.21
    gamma1, gamma2 = chi3 + chi4 - _LOSS, chi3 + c * chi4 - _LOSS
    return Conditions(
        mu1=size > zeta1,
        mu2=size > zeta2,
        mu3=(gamma1 > 0) & (size > chi4 / gamma1 * zeta1),  # 4.11
        mu4=(gamma2 < 0) | (size < c * chi4 / gamma2 * zeta2),  # 4.22
        positive_a=(c < 1) | (size < c * chi4 / ((c - 1) * chi2)),
        consumer_competes_better=chi3 < _LOSS,
    )


def _foraging(setting: Setting, strategy: str, k: Vector) -> Vector:
    """f, of 3.7 and 3.10."""
    reach = (setting.dimension - 1) * _DETECTION[setting.dimension]
    encounters = {
        "active": np.sqrt(1 + k ** (2 * _VELOCITY)) * k**reach,
        "sit_and_wait": k ** (_VELOCITY + reach),
        "grazing": k**reach,
    }
    return np.asarray(encounters[strategy] / (1 + k**setting.capture_exponent))
