"""A compiled reader of plain rows of numbers, several times as fast as `numpy.loadtxt`, and exact."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_POWERS = np.array([10.0**exponent for exponent in range(23)])
_ZERO, _NINE, _POINT, _PLUS, _MINUS, _SPACE, _NEWLINE, _E = b"09.+- \ne"


@njit(cache=True, nogil=True)
def scan_rows(text: NDArray[np.uint8], delimiter: int, numbers: NDArray[np.float64]) -> int:
    """Fill `numbers` `(columns, rows)` from ASCII `text`, which ends in a newline; return the rows read.

    Returns -1 at anything unusual, for a general reader to deal with. Up to 15 digits and a power of
    ten up to 22 are both exact doubles, so one operation rounds correctly (Clinger, 1990).
    """
    width, at, row = numbers.shape[0], 0, 0
    while at < len(text):
        if text[at] == _NEWLINE:
            at += 1
            continue
        for column in range(width):
            while text[at] == _SPACE:
                at += 1
            negative = text[at] == _MINUS
            if negative or text[at] == _PLUS:
                at += 1
            first, digits, exponent = at, 0, 0
            while _ZERO <= text[at] <= _NINE:
                digits = digits * 10 + (text[at] - _ZERO)
                at += 1
            count = at - first
            if text[at] == _POINT:
                at += 1
                while _ZERO <= text[at] <= _NINE:
                    digits = digits * 10 + (text[at] - _ZERO)
                    at, exponent, count = at + 1, exponent - 1, count + 1
            if text[at] | 32 == _E:
                at += 1
                sign, power = -1 if text[at] == _MINUS else 1, 0
                if text[at] == _MINUS or text[at] == _PLUS:
                    at += 1
                first = at
                while _ZERO <= text[at] <= _NINE and at < first + 3:
                    power = power * 10 + (text[at] - _ZERO)
                    at += 1
                exponent += sign * power if at > first else 1000
            while text[at] == _SPACE:
                at += 1
            ending = _NEWLINE if column == width - 1 else delimiter
            if (
                text[at] != ending
                or not 0 < count <= 18
                or digits >= 1 << 53
                or abs(exponent) > 22
                or row == numbers.shape[1]
            ):
                return -1
            at += 1
            value = digits * _POWERS[exponent] if exponent >= 0 else digits / _POWERS[-exponent]
            numbers[column, row] = -value if negative else value
        row += 1
    return row
