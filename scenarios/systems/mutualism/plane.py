"""The plane of all plants against all animals, and where the watershed crosses it."""

from typing import Any

import numpy as np

from ecoduet_core.arrays import Matrix
from ecoduet_core.threads import Baton
from meanfield.mutualism.maximum import intrinsic_growth
from scenarios.language.targets import Levers
from scenarios.systems.mutualism.community import MutualismCommunity
from scenarios.systems.mutualism.critical_points import Landmarks

_MOST_SPECIES = 120
_REACH = 4.0  # times the vital maximum
_RAYS = np.radians([0.5, 3, 8, 15, 24, 34, 45, 56, 66, 75, 82, 87, 89.5])


def phase_plane(community: MutualismCommunity, levers: Levers, baton: Baton) -> dict[str, Any]:
    """Under these parameters, and without predators.

    Returns:
        `maximum`, the totals of plants and of animals at the vital maximum; and `watershed`, the
        totals on it, of states in which each guild has the proportions of that maximum. Where
        either is missing, `why` says so.
    """
    wiring = community.wiring
    if wiring.mutualists > _MOST_SPECIES:
        return {"why": f"No watershed is sought among over {_MOST_SPECIES} species."}
    landmarks = Landmarks(wiring.without_predators(wiring.web(levers)), community.roster)
    if not landmarks.is_bounded:
        return {"why": "No watershed is sought where a species has no ceiling."}
    if not landmarks.maximum.any():
        return {"why": "Nothing can persist under the present parameters."}
    totals = np.array([guild.sum() for guild in np.split(landmarks.maximum, [wiring.plants])])
    found: dict[str, Any] = {"maximum": totals}
    if (intrinsic_growth(landmarks.web) >= 0).any():
        return found | {"why": "There is no watershed: some species need no partner."}
    shares, crossed = _crossings(landmarks, baton)
    return found | {"watershed": shares * totals, "crossed": crossed}


def _crossings(landmarks: Landmarks, baton: Baton) -> tuple[Matrix, list[bool]]:
    """Along rays from the origin, the shares of the maximum up to which all collapse.

    A ray that collapses all the way to `_REACH` ends there, and is marked as not crossing.
    """
    rays = np.column_stack([np.cos(_RAYS), np.sin(_RAYS)])
    rays /= rays.max(axis=1, keepdims=True)
    shares = []
    for plants, animals in (_REACH * rays).tolist():
        baton.check()
        shares.append(landmarks.crossing(plants, animals))
    reached = np.array([1.0 if share is None else share for share in shares])
    return _REACH * rays * reached[:, None], [share is not None for share in shares]
