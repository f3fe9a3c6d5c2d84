"""The false-alarm rate of each statistical test, however many values it looks at."""

import math
from collections.abc import Collection

import scipy

#: Each verdict's chance of a false alarm, if the errors are right. It leaves room for their being a little small.
FALSE_ALARM = 0.02


def chance_of(sigmas: float) -> float:
    """The probability of a value this many standard errors from zero, or further, on either side."""
    return math.erfc(abs(sigmas) / math.sqrt(2))


def chance_of_either(together: float, each: Collection[float]) -> float:
    """The p-value of an effect in all modes together, or in any one. The two tests share the risk; one mode needs only
    one."""
    alone = len(each) * min(each)
    return alone if len(each) == 1 else min(2 * together, 2 * alone, 1.0)


def sigmas_for(count: int) -> float:
    """The standard errors that the largest of `count` values passes with at most `FALSE_ALARM` (Bonferroni).

    It holds however the values are correlated.
    """
    return float(-scipy.special.ndtri(FALSE_ALARM / (2 * max(count, 1))))
