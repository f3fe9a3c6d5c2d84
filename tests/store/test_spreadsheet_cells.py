"""What a spreadsheet puts among the numbers: errors, rows of units, and percentages."""

import numpy as np
import openpyxl
import pytest

from acoustolab.lab_config import InputError
from acoustolab.store.formats import read_waveforms
from acoustolab.store.tables.sheets import read_sheet

HEADINGS = ["Time (us)", "Amplitude"]
ROWS = [[round(0.04 * index - 1, 2), round(float(np.sin(index / 4)), 4)] for index in range(100)]


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    def save(rows):
        path = tmp_path / f"w.{request.param}"
        if request.param == "csv":
            path.write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        return path

    return save


def table(path):
    return read_sheet(path, lambda names: "sample" in names, "a column of samples")


@pytest.mark.parametrize("row", [0, 1, 50, 99])
@pytest.mark.parametrize("cells", [["#REF!", 0.5], [1.0, "#DIV/0!"], ["#VALUE!", "#NAME?"]])
def test_an_error_among_the_samples_is_named_with_its_line(saved, row, cells):
    with pytest.raises(InputError, match=f"line {row + 2}: .#.* is a spreadsheet's error"):
        read_waveforms(saved([HEADINGS, *ROWS[:row], cells, *ROWS[row + 1 :]]))


@pytest.mark.parametrize(("units", "unit"), [(["[µs]", "a.u."], "a.u."), (["microseconds", "V"], "V")])
def test_a_row_of_units_may_repeat_the_headings_unit(saved, units, unit):
    (trace,) = read_waveforms(saved([HEADINGS, units, *ROWS])).traces
    assert (trace.channel, trace.dt, trace.unit) == ("Amplitude", pytest.approx(4e-8), unit)
    assert table(saved([["sample", "Time (us)"], ["", "µs"], ["a", 12]])).numbers(1, "time") == pytest.approx([12e-6])


def test_a_row_of_units_must_not_contradict_it(saved):
    with pytest.raises(InputError, match=r'"Time \(us\)" has "ms" under it'):
        read_waveforms(saved([HEADINGS, ["ms", "V"], *ROWS]))
    with pytest.raises(InputError, match=r'line 2: "Time \(us\)" has "ms" under it'):
        table(saved([["sample", "Time (us)"], ["", "ms"], ["a", 12]]))


@pytest.mark.parametrize(("heading", "other"), [("porosity", "9 %"), ("porosity (%)", 9)])
def test_percentages_typed_as_text_are_read(saved, heading, other):
    sheet = table(saved([["sample", heading], ["a", "17.4%"], ["b", other]]))
    assert sheet.numbers(1, "ratio") == pytest.approx([0.174, 0.09])


def test_a_percentage_among_bare_numbers_is_named(saved):
    with pytest.raises(InputError, match=r'line 2: "17\.4%" under "porosity" is not a number'):
        table(saved([["sample", "porosity"], ["a", "17.4%"], ["b", 9]])).numbers(1, "ratio")


def test_a_cell_that_shows_a_percentage_is_read_as_it_shows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["sample", "porosity (%)"], ["a", 0.174], ["b", 9]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = "0.0%", '0" %"'
    book.save(tmp_path / "plugs.xlsx")
    assert table(tmp_path / "plugs.xlsx").numbers(1, "ratio") == pytest.approx([0.174, 0.09])


def test_the_limit_on_title_lines_names_itself(saved):
    titles = [["a long line of words " * 10, "and more"]] * 600
    with pytest.raises(InputError, match="limit of 500 title lines"):
        read_waveforms(saved([*titles, HEADINGS, *ROWS]))
    with pytest.raises(InputError, match="limit of 500 title lines"):
        table(saved([*titles, ["sample", "length (mm)"], ["a", 50]]))
