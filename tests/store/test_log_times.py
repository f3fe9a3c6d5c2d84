"""A log's times, and a typed date, in the spellings that labs use."""

from datetime import datetime

import pytest

from acoustolab.lab_config import Experiment, InputError
from acoustolab.lab_config.experiment import LoadLog
from acoustolab.store.tables.load_log import EPOCH, read_load_log

SAMPLE = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cc"}


def experiment(**keys):
    return Experiment.model_validate({"name": "a", "sample": SAMPLE, "stages": [{"name": "a"}]} | keys)


def log(folder, times, last="", **keys):
    (folder / "log.csv").write_text("Time;Pc (MPa)\n" + "".join(f"{time};5\n" for time in times) + last)
    declared = LoadLog(file="log.csv", time="Time (s)", confining="Pc", **keys)
    return read_load_log(folder / "log.csv", declared, experiment().sample).time


@pytest.mark.parametrize(
    "day", ["20 Mar 2025", "20-Mar-25", "March 20, 2025", "Thu 20th March 2025", "20/3/2025", "3/20/25", "20.03.2025"]
)
def test_a_date_in_any_spelling_is_the_same_moment(tmp_path, day):
    moment = datetime(2025, 3, 20, 11, 59, 30)
    times = log(tmp_path, [f"{day} 11:59:30 AM", f"{day} 12:00:30 PM"])
    assert (times - (moment - EPOCH).total_seconds()).tolist() == [0, 60]
    assert experiment(date=day).date == datetime(2025, 3, 20)


@pytest.mark.parametrize("day", ["March 2025", "20 March", "Thursday", "31/31/2025", "7"])
def test_no_part_of_a_date_is_made_up(day):
    with pytest.raises(ValueError, match="is not a date"):
        experiment(date=day)


def test_a_leading_year_is_followed_by_the_month():
    assert experiment(date="2025/03/04").date == datetime(2025, 3, 4)


def test_times_of_day_pass_noon_and_midnight(tmp_path):
    assert log(tmp_path, ["9:00:00 AM", "12:00:00 PM", "11:30 pm", "12:00:10 AM"]).tolist() == [0, 10800, 52200, 54010]


def test_the_user_says_which_comes_first_where_the_file_cannot(tmp_path):
    times = ["3/5/2025 10:00", "3/5/2025 10:01"]
    with pytest.raises(InputError, match="day_first"):
        log(tmp_path, times)
    assert (log(tmp_path, times, day_first=True) - log(tmp_path, times, day_first=False)).tolist() == [59 * 86400] * 2
    with pytest.raises(ValueError, match="cannot be told apart"):
        experiment(date="3/5/2025")


@pytest.mark.parametrize(
    "times", [["0", "1", "2"], ["9:00:00", "9:00:01", "9:00:02"], [f"2025-03-20 9:00:0{k}" for k in range(3)]]
)
@pytest.mark.parametrize("last", ["Total;15\n", ";15\n", "\nMax;5\nMean;5\n"])
def test_a_totals_row_is_passed_over_and_a_bad_time_is_blamed_on_its_own_line(tmp_path, times, last):
    assert len(log(tmp_path, times, last)) == 3
    with pytest.raises(InputError, match="line 4"):
        log(tmp_path, [*times[:2], "9:0x", times[2]], last)
