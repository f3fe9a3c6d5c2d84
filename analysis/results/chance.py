"""How often a verdict may cry out at pure noise, however many values it looks at."""

import scipy

#: Each verdict's chance of a false alarm, if the errors are right. It leaves room for their being a little small.
FALSE_ALARM = 0.02


def chance_of(sigmas: float) -> float:
    """That of a value this many standard errors from zero, or further, on either side."""
    return float(2 * scipy.special.ndtr(-abs(sigmas)))


def sigmas_for(count: int, risk: float = FALSE_ALARM) -> float:
    """The standard errors that the largest of `count` values passes with at most this `risk` (Bonferroni).

    It holds however the values are correlated.
    """
    return float(-scipy.special.ndtri(risk / (2 * max(count, 1))))
