"""The criteria by which a claim agrees, differs, or is not determined.

They look at numbers alone, and allow two standard errors throughout.
"""

import math
from collections.abc import Sequence

AGREES, DIFFERS, UNDETERMINED = "agrees", "differs", "not determined at this size"


def in_band(value: float, error: float, low: float, high: float, resolution: float) -> str:
    """Differs if value ± 2 errors misses the band.

    Agrees if it lies inside, or if it overlaps and 2 errors are within `resolution`: touching a
    band with a wide error bar is no evidence.
    """
    if math.isnan(value) or math.isnan(error):
        return UNDETERMINED
    least, most = value - 2 * error, value + 2 * error
    if most < low or least > high:
        return DIFFERS
    return AGREES if (low <= least and most <= high) or 2 * error <= resolution else UNDETERMINED


def crossover_near(low: float, high: float, fitted: bool, claimed: float) -> str:
    """The data allow a crossover from `low` to `high`; the claim is good to 25%."""
    if high < 0.75 * claimed or low > 1.25 * claimed:
        return DIFFERS
    return AGREES if fitted else UNDETERMINED


def no_crossover(low: float, high: float, omega_p: float) -> str:
    """No crossover among the propagons: none below three quarters of ω_P."""
    if high < 0.75 * omega_p:
        return DIFFERS
    return AGREES if low >= 0.75 * omega_p else UNDETERMINED


def shrinks(before: float, after: float, error: float) -> str:
    if not abs(before - after) > 2 * error:
        return UNDETERMINED
    return AGREES if after < before else DIFFERS


def diverges(exponents: Sequence[tuple[float, float]]) -> str:
    """Eq. 11 diverges if Γ° falls as ω³ or faster on either branch. NaN is an unknown exponent."""
    if any(p - 2 * error >= 3 for p, error in exponents):
        return AGREES
    return DIFFERS if all(p + 2 * error < 3 for p, error in exponents) else UNDETERMINED
