"""Sobol's and Morris's indices, less the noise of the runs.

Each outcome is given twice, as the means of two independent halves of the replicates. Where the
usual estimator has a square, this has the product of the halves, to which noise adds nothing on
average. Without noise the halves are equal, and the indices are the usual ones.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from ecoduet_core.arrays import Matrix, Vector

HEADINGS = {
    "sobol": ("first_order", "first_order_margin", "total", "total_margin"),
    "morris": ("mu_star", "mu_star_margin", "mu", "sigma"),
}
"""By method. Margins are half of a 95% bootstrap interval."""

NEGLIGIBLE_NOISE = 0.02
"""As a share of the variance; it could add about so much to a total index."""

_FALSE_ALARMS = 0.001
_RESAMPLES = 100
_Z_95 = NormalDist().inv_cdf(0.975)


def sobol(halves: Matrix, keys: int, rng: np.random.Generator) -> dict[str, Vector] | None:
    """After Saltelli and others (2010). None if the noise hides all that the keys do."""
    groups = (halves - halves.mean()).reshape(2, -1, keys + 2)
    samples = groups.shape[1]
    if not _exceeds_noise(groups[..., [0, -1]].reshape(2, -1), samples):
        return None
    a, mixed, b = groups[..., :1], groups[..., 1:-1], groups[..., -1:]
    change = mixed - a
    shares = np.hstack([(b[::-1] * change).mean(axis=0), change.prod(axis=0) / 2])
    squares, means = (a.prod(axis=0) + b.prod(axis=0)) / 2, (a + b) / 2

    def estimate(chosen: Any) -> Any:
        variance = squares[chosen].mean() - means[:, chosen].mean(axis=(1, 2)).prod()
        return shares[chosen].mean(axis=0) / variance if variance > 0 else np.zeros(2 * keys)

    resampled = [estimate(chosen) for chosen in rng.integers(samples, size=(samples, _RESAMPLES)).T]
    first, total = np.split(estimate(slice(None)), 2)
    first_margin, total_margin = np.split(_Z_95 * np.std(resampled, axis=0, ddof=1), 2)
    return dict(zip(HEADINGS["sobol"], (first, first_margin, total, total_margin), strict=True))


def morris(
    halves: Matrix, sample: Matrix, positions: Matrix, rng: np.random.Generator
) -> dict[str, Vector]:
    """`positions` say how far along its range each value of the sample really is."""
    keys = sample.shape[1]
    moves, steps = (np.diff(own.reshape(-1, keys + 1, keys), axis=1) for own in (sample, positions))
    changes = np.diff(halves.reshape(2, -1, keys + 1), axis=2)
    paths, rows = np.arange(len(moves)), []
    for key in range(keys):
        turn = np.abs(moves[..., key]).argmax(axis=1)
        step = steps[paths, turn, key]
        effects = changes[:, paths, turn] / np.where(step == 0, np.inf, step)
        # One half gives the sign and the other the size, so that noise alone comes to 0.
        sizes = (np.sign(effects[::-1]) * effects).mean(axis=0)
        resampled = sizes[rng.integers(len(paths), size=(_RESAMPLES, len(paths)))].mean(axis=1)
        mu = effects.mean()
        mu_star = max(sizes.mean(), abs(mu))
        # Noise makes that too small and the usual estimate too large; the margin spans both.
        doubt = max(np.abs(effects.mean(axis=0)).mean() - mu_star, 0.0)
        is_clear = np.array_equal(*effects) or _exceeds_noise(effects, len(paths))
        sigma = np.sqrt(max(np.cov(effects)[0, 1], 0.0)) if is_clear else np.nan
        rows.append((mu_star, _Z_95 * resampled.std(ddof=1) + doubt, mu, sigma))
    return dict(zip(HEADINGS["morris"], np.array(rows).T, strict=True))


def _exceeds_noise(halves: Matrix, independent: int) -> bool:
    """Whether the halves vary together, by a one-sided test of their correlation."""
    if np.ptp(halves, axis=1).min() == 0:
        return False
    noise = np.mean(np.diff(halves, axis=0) ** 2) / 4
    if independent <= 2:
        return bool(noise == 0)
    if noise <= NEGLIGIBLE_NOISE * halves.mean(axis=0).var():
        return True
    from scipy.special import stdtrit

    t = stdtrit(independent - 2, 1 - _FALSE_ALARMS)
    return bool(np.corrcoef(*halves)[0, 1] > t / np.sqrt(t**2 + independent - 2))
