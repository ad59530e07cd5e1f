"""Random streams, each fixed by the seed and by what it is for."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """The generator for one purpose. Drawing from it never moves another purpose's draws."""
    key = zlib.crc32(purpose.encode()), *indices
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))
