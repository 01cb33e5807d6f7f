"""Counter-based random numbers: every draw is a function of (seed, chain, step, attempt)."""

from typing import Any

from .jit import int32, int64, portable, uint64

GOLDEN = uint64(0x9E3779B97F4A7C15)
FIRST_MIXER = uint64(0xBF58476D1CE4E5B9)
SECOND_MIXER = uint64(0x94D049BB133111EB)
MULTIPLIER = uint64(0xD1342543DE82EF95)  # of a congruential generator (Steele and Vigna, 2022)
PERCENT = (1 << 24) // 100 + 1


@portable
def draw(key: int, counter: int) -> int:
    """63 random bits, which serve as a key in turn. This is SplitMix64 (Steele et al., 2014)."""
    bits = uint64(key) + (uint64(counter) + uint64(1)) * GOLDEN
    bits = (bits ^ (bits >> uint64(30))) * FIRST_MIXER
    bits = (bits ^ (bits >> uint64(27))) * SECOND_MIXER
    return int64((bits ^ (bits >> uint64(31))) >> uint64(1))


@portable
def below(bits: int, count: int) -> int:
    """A number from 0 to count - 1 out of the low 24 bits, without a division."""
    return int32(int64(bits & 0xFFFFFF) * int64(count) >> 24)


@portable
def roll(dice: Any) -> int:
    """The next 24 bits of a short run of draws. `dice.state` starts as a key."""
    dice.state = uint64(dice.state) * MULTIPLIER + GOLDEN
    return int32(dice.state >> uint64(40))


@portable
def one_of(dice: Any, count: int) -> int:
    return below(roll(dice), count)


@portable
def chance(dice: Any, percent: int) -> bool:
    return roll(dice) < percent * PERCENT
