"""Random streams: a pure function of the seed, the system's name and the replication number.

Run folders depend on every detail here (see docs/develop/format.md). Tests pin known values.
"""

import contextlib
import ctypes
import random
import sys
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from workers.turns import Claim, turn

PRIME = 2**31 - 1
SHIFT_MARK = "+"


def system_key(seed: int, name: str | None) -> bytes:
    """The key of a system's streams. Under common random numbers the name is None."""
    text = str(seed) if name is None else f"{seed}:{name}"
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=32).digest()


class Renumbered(bytes):
    """A key whose streams are as ever, but whose model is told numbers that are `shift` above its replications'."""

    shift: int


def renumbered(key: bytes, shift: int) -> bytes:
    other = Renumbered(key)
    other.shift = shift
    return other


def shifted(stream: str, shift: int) -> str:
    """The name of a trial's streams, with the number that its model is told first."""
    return f"{stream}{SHIFT_MARK}{shift}"


def name_and_shift(stream: str) -> tuple[str, int]:
    name, _, shift = stream.partition(SHIFT_MARK)
    return name, int(shift or 0)


def number_told(key: bytes, replication: int) -> int:
    return replication + key.shift if isinstance(key, Renumbered) else replication


def replication_digest(key: bytes, replication: int) -> bytes:
    return blake2b(key + replication.to_bytes(8, "little"), digest_size=32).digest()


def small_seed(key: bytes, replication: int) -> int:
    """A seed in 1..2**31 - 1 that differs for each replication of a system.

    17 is coprime to PRIME - 1, so the power permutes the residues. Without it, seeds would be evenly spaced,
    and a linear congruential simulator's streams would be too.
    """
    step, start, shift = (int.from_bytes(key[at : at + 8], "little") for at in (0, 8, 16))
    return (pow((step % (PRIME - 1) + 1) * replication + start, 17, PRIME) + shift) % PRIME + 1


def seed_globals(digest: bytes) -> None:
    """Seed `random` and `numpy.random`. Both are Mersenne Twisters, so they get different halves."""
    random.seed(int.from_bytes(digest[:16], "little"))
    np.random.seed(np.frombuffer(digest, "<u4")[4:])


@contextlib.contextmanager
def borrowed_globals() -> Iterator[None]:
    """The global generators are the caller's: use them one thread at a time, and put them back."""
    with turn(Claim.GLOBAL_GENERATORS):
        python, numpy = random.getstate(), np.random.get_state()
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)


class _Spawner(ISpawnableSeedSequence):
    """Stands in for the replication's SeedSequence, which is slow to build and needed only by `rng.spawn`."""

    digest = bytes(32)
    sequence: np.random.SeedSequence | None = None

    def _built(self) -> np.random.SeedSequence:
        if self.sequence is None:
            self.sequence = np.random.SeedSequence(int.from_bytes(self.digest, "little"))
        return self.sequence

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._built().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._built().spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._built(), name)


class Stream:
    """One generator, moved to the start of any replication's stream: far faster than making a new one."""

    def __init__(self) -> None:
        self._spawner = _Spawner()
        self._bits = np.random.PCG64DXSM(self._spawner)
        self._generator = np.random.Generator(self._bits)
        self._memory = _memory_of(self._bits)

    def at(self, digest: bytes) -> np.random.Generator:
        if self._memory is None:
            self._bits.state = _state_of(digest)
        else:
            words, spare = self._memory
            words[:] = digest
            words[16] |= 1
            spare[0] = 0
        self._spawner.digest, self._spawner.sequence = digest, None
        return self._generator


def _state_of(digest: bytes, has_spare: int = 0) -> Any:
    words = {"state": int.from_bytes(digest[:16], "little"), "inc": int.from_bytes(digest[16:], "little") | 1}
    return {"bit_generator": "PCG64DXSM", "state": words, "has_uint32": has_spare, "uinteger": 0}


def _memory_of(bits: np.random.PCG64DXSM) -> tuple[memoryview, memoryview] | None:
    """Where the generator keeps its state and its spare-word flag, if a probe finds them as expected.

    NumPy's own setter takes a third of all the time that a cheap replication costs.
    """
    header = bits.ctypes.state_address
    address = ctypes.c_size_t.from_address(header).value
    if not id(bits) < address <= id(bits) + sys.getsizeof(bits) - 32:
        return None
    words = memoryview((ctypes.c_char * 32).from_address(address)).cast("B")
    spare = memoryview((ctypes.c_char * 4).from_address(header + ctypes.sizeof(ctypes.c_void_p))).cast("B")
    probe = bytes(range(1, 33))
    bits.state = _state_of(probe, has_spare=1)
    return (words, spare) if (words.tobytes(), spare.tobytes()) == (probe, b"\1\0\0\0") else None


def fingerprint() -> bytes:
    """Differs between two NumPy builds that would turn the same stream into different variates."""
    rng = Stream().at(replication_digest(system_key(0, None), 0))
    draws = [
        rng.random(64),
        rng.normal(size=512),
        rng.exponential(size=512),
        rng.gamma([0.5, 3], size=(64, 2)),
        rng.beta([0.5, 3], 2, size=(64, 2)),
        rng.poisson([3, 50], size=(64, 2)),
        rng.binomial([10, 1000], 0.3, size=(64, 2)),
        rng.geometric(0.1, 64),
        rng.triangular(0, 1, 3, 64),
        rng.integers(1000, size=64),
        rng.choice(50, 10, replace=False),
        rng.permutation(50),
        rng.spawn(1)[0].random(8),
    ]
    # Single precision forgives the last bit of another processor's exp and log.
    return blake2b(b"".join(np.asarray(draw, "<f4").tobytes() for draw in draws), digest_size=16).digest()
