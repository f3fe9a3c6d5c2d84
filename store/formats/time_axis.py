"""A start and an interval from a column of times."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...lab_config.units import seconds_per


class MissingTiming(ValueError):
    """The file could be read, if its times were given."""

    default = ""

    def __init__(self, message: str = "") -> None:
        super().__init__(message or self.default)


class NoTimeUnit(MissingTiming):
    default = (
        'it does not state the unit of its times. Give time_unit, such as "us", in the experiment file (--time-unit '
        "for info)."
    )


class NoTimes(MissingTiming):
    default = "it has no time column. Give sample_interval in the experiment file (--sample-interval for info)."


def not_time(unit: str) -> ValueError:
    """The complaint about a file whose horizontal axis is something else, as that of a spectrum is."""
    return ValueError(f'its horizontal axis is in "{unit}", so it is no trace against time. Save the channel itself.')


def check_time(unit: str) -> None:
    """Refuse a header whose horizontal unit is stated and is no time."""
    if unit and not seconds_per(unit):
        raise not_time(unit)


def looks_like_time(column: NDArray[np.floating]) -> bool:
    """Whether an unnamed column rises as times do."""
    return len(column) > 1 and bool(np.mean(np.diff(column) >= 0) > 0.99 and column[-1] > column[0])


def is_counter(column: NDArray[np.floating]) -> bool:
    """Whether a column just numbers the rows."""
    return column[0] in (0, 1) and bool(np.all(np.diff(column) == 1))


def fit_time_axis(times: NDArray[np.floating], rounding: Callable[[], float] = float) -> tuple[float, float]:
    """The first time and the interval of the straight line through the whole column.

    Scopes print few digits, so two neighbouring times do not give the interval. `rounding` gives the
    last printed digit's worth. A gap or a change of rate is refused.
    """
    if len(times) < 2 or not np.isfinite(times).all() or times[-1] <= times[0]:
        raise ValueError("its times do not rise from the first row to the last. Check the time column.")
    spacing = float(np.spacing(max(abs(times[0]), abs(times[-1]))))
    times = times.astype(np.float64, copy=False)
    index = np.arange(len(times), dtype=np.float64) - (len(times) - 1) / 2
    middle = times.sum() / len(times)
    centred = times - middle
    interval = float(index @ centred / (index @ index))
    if np.abs(centred - interval * index).max() < 0.1 * interval:
        return float(middle + interval * index[0]), interval
    steps = np.diff(times)
    # Where nearly all steps are equal, nothing was rounded, and an odd one is a missing row.
    exact = np.mean(np.abs(steps - interval) < 0.02 * interval) > 0.98
    slack = 0.3 * interval + (0 if exact else 1.05 * max(rounding(), spacing))
    if np.abs(steps - interval).max() > slack or np.abs(centred - interval * index).max() > slack:
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        raise ValueError(
            f"its times are not evenly spaced: {times[worst + 1]:g} follows {times[worst]:g} (sample {worst + 2}), "
            f"where the usual step is {np.median(steps):g}. Export the whole record again."
        )
    return float(middle + interval * index[0]), interval
