"""The u behind each draw: a pure function of the system's key, the input's name and the replication number.

Run folders depend on every detail here (see docs/develop/format.md). Tests pin known values.
"""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

# The constants of SplitMix64 (Steele, Lea and Flood, 2014), whose words can be had in any order.
STEP = np.uint64(0x9E3779B97F4A7C15)
FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
BITS = 52  # With a half added, a float still holds them exactly, so u is never 0 or 1.


def uniforms(key: bytes, label: str, start: int, stop: int) -> NDArray[np.float64]:
    """One for each replication from `start` up to `stop`."""
    digest = blake2b(key + b"input:" + label.encode("utf-8", "surrogatepass"), digest_size=32).digest()
    origin = np.uint64(int.from_bytes(digest[:8], "little"))
    words = origin + STEP * np.arange(start + 1, stop + 1, dtype=np.uint64)
    words = (words ^ (words >> 30)) * FIRST_FACTOR
    words = (words ^ (words >> 27)) * SECOND_FACTOR
    words ^= words >> 31
    return ((words >> (64 - BITS)) + 0.5) / 2.0**BITS
