"""Random streams that depend only on the study's seed and on what they are for."""

from hashlib import blake2b

import numpy as np


def random_stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """An independent generator for one purpose, such as `random_stream(seed, "trips", home)`.

    Adding a device or a worker then never shifts the numbers that anything else draws.
    """
    digest = blake2b("\0".join(map(str, (seed, *purpose))).encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))
