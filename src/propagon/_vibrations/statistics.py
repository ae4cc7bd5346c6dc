"""Bose-Einstein statistics. ω is in rad/ps and T in K; the arguments broadcast."""

import numpy as np

from propagon._core.arrays import Array
from propagon._core.units import HBAR, KB


def occupation(omega: Array, temperature: Array | float) -> Array:
    """n(ω)."""
    x = HBAR * omega / (KB * temperature)
    return np.exp(-x) / -np.expm1(-x)


def heat_capacity(omega: Array, temperature: Array | float) -> Array:
    """C(ω) = ħω ∂n/∂T, in u Å²/(ps² K)."""
    x = HBAR * omega / (KB * temperature)
    return KB * np.exp(-x) * (x / np.expm1(-x)) ** 2
