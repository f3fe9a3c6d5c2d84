import numpy as np
import openpyxl
import pytest
from labs import replace_in

from acoustolab.lab_config import InputError, load_experiment
from acoustolab.store.tables.load_log import clock_seconds
from acoustolab.store.tables.trace_list import read_trace_list
from acoustolab.store.tables.velocity_table import read_velocity_table

PLAIN = "stage,confining (MPa),P3 (km/s),S31 (km/s)\na,5,3.5,2.125\nb,10.5,3.625,\n"


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "v.csv").write_bytes(text.encode(encoding))
    return read_velocity_table(tmp_path / "v.csv")


def check(read):
    assert read.stages == ["a", "b"]
    assert read.compression == pytest.approx(np.array([[5e6] * 3, [10.5e6] * 3]))
    assert read.velocity["P3"] == pytest.approx([3500, 3625])
    assert read.velocity["S31"] == pytest.approx([2125, np.nan], nan_ok=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Plug 7, dry\n\n" + PLAIN.replace(",", "\t").replace("\nb", "\n\t\t\t\nb"),
        "STAGE,Pressure [bar],VP (M/S),Vs1_m_s,notes\na,50,3500,2125,fine\nb,105,3625,n/a,\n",
        "sep=;\nstage;confining;Vp;Vs\n;MPa;km/s;km/s\na;5;3.5;2.125\nb;10.5;3.625;-\n",
    ],
)
def test_every_spelling_gives_the_same_table(tmp_path, text, encoding):
    check(table(tmp_path, text, encoding))


def test_a_workbook_gives_the_same_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this plug"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        ["stage", "confining (MPa)", "Vp (km/s)", "Vs1 (km/s)"],
        ["a", 5, 3.5, 2.125],
        ["b", 10.5, 3.625],
    ):
        sheet.append(row)
    book.save(tmp_path / "v.xlsx")
    check(read_velocity_table(tmp_path / "v.xlsx"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("P3 (km/s)", "P3"), 'line 1: "P3" has no unit'),
        (PLAIN.replace("P3 (km/s)", "P3 (MPa)"), "line 1: .* not a unit of velocity"),
        (PLAIN.replace("P3 (km/s)", "P3 (m/s)"), "line 2: .* is impossible"),
        (PLAIN.replace("confining", "confinning"), 'line 1: .* Did you mean "confining"'),
        (PLAIN.replace("3.5,", "3,5,"), "line 2: more cells than headings"),
        (PLAIN.replace("3.5,", "3.5 km/s,"), "line 2: .* is not a number"),
        (PLAIN.replace("10.5", ""), "line 3: .* is empty"),
        (PLAIN + "Mean,7.75,3.56,2.125\n", "line 4: .* looks like a summary"),
        (PLAIN.replace("b,", "a,"), "line 3: .* names two stages"),
        ('stage,confining (psi),Vp (km/s)\na,"1,000",3.5\n', "line 2: .* thousands or decimals"),
        ("stage;confining (psi);Vp (km/s)\na;1.000;3,5\n", "line 2: .* thousands or decimals"),
    ],
)
def test_an_ambiguous_or_faulty_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"v.csv, {message}"):
        table(tmp_path, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p10,S31", "p-10,S31", r'line 6: stage "p-10" is not in the experiment file. Did you mean "p10"\?'),
        ("p10,S31", "p10,S33", 'line 6: "S33" is not a mode'),
        ("p10,S31", "p10,reflection", "line 6: a reflection needs azimuth_deg"),
        ("p10_S31.csv", "p5_P3.csv", "line 6: .* already listed on line 2"),
        ("stage,mode", "stage,mode,dealy_us", 'line 1: .* Did you mean "delay"'),
    ],
)
def test_a_faulty_trace_list_is_refused(plug, old, new, message):
    replace_in(plug.parent / "traces.csv", old, new)
    with pytest.raises(InputError, match=f"traces.csv, {message}"):
        read_trace_list(plug.parent / "traces.csv", load_experiment(plug))


def test_a_trace_list_in_a_labs_own_spelling(plug):
    (plug.parent / "traces.csv").write_text(
        "File;Stage;Mode;Path (in);Delay (µs);Remarks\nw\\1.csv;P5;Vs2;2;1,5;loose\n", encoding="cp1252"
    )
    (shot,), _ = read_trace_list(plug.parent / "traces.csv", load_experiment(plug))
    assert (shot.file, shot.stage, shot.mode, shot.path, shot.delay) == (
        "w/1.csv",
        "p5",
        "S32",
        pytest.approx(0.0508),
        pytest.approx(1.5e-6),
    )


def test_dates_are_read_only_where_day_and_month_are_certain():
    assert (
        clock_seconds(["24/04/2015 14:15:19"])
        == clock_seconds(["4/24/15 2:15:19 PM"])
        == clock_seconds(["2015-04-24T14:15:19"])
        == [1429884919]
    )
    with pytest.raises(ValueError, match="day and month"):
        clock_seconds(["01/02/2024 10:00"])
