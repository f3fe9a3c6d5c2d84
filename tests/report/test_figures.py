"""Figures show what their captions say, and go into a paper as they are."""

import re
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from editor import edit
from labs import TIMES, TRANSDUCER, acoustolab, plug_trace, plug_velocity, replace_in, save_csv
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from PIL import Image

from acoustolab.analysis import fit, ingest, open_results
from acoustolab.analysis.analyses import store_analysis
from acoustolab.analysis.results.arrivals import MappedVelocity
from acoustolab.analysis.results.collection import Results
from acoustolab.analysis.results.remarks import NONE
from acoustolab.analysis.results.table import Table
from acoustolab.instruments.simulated.demo import write_demo
from acoustolab.instruments.simulated.pulses import crosstalk
from acoustolab.lab_config.modes import AXIAL_MODES
from acoustolab.report import plot_semblance, plot_velocities, plot_velocity_map, plot_vp_vs, plot_waveforms
from acoustolab.report.figures.axis_units import convert_axes
from acoustolab.report.figures.names import short_names
from acoustolab.report.figures.style import mode_style
from acoustolab.report.pages.experiment_report import sections_of
from acoustolab.report.review.session import Session


def axes():
    return Figure(layout="constrained").add_subplot()


def keys(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def analysed(experiment):
    return store_analysis(ingest(experiment, experiment.with_name("run.h5")), "run")


def cracked_rock(loads):
    speed = 4.2 + 0.002 * loads - 1.0 * np.exp(-loads / 12)
    table = {"stage": [f"p{load}" for load in loads], "confining (MPa)": loads, "P3 (km/s)": speed}
    return fit(pd.DataFrame(table | {"S31 (km/s)": speed / 1.6}), 2200, "isotropic")


def captions(results):
    return {plate.name: plate.caption for section in sections_of(results) for plate in section.plates}


def test_the_line_is_the_best_model_and_the_caption_names_only_what_is_drawn():
    ax = plot_velocities(rock := cracked_rock(np.arange(2, 100, 8)), axes(), modes="P3")
    x, y = max(ax.lines, key=lambda line: len(line.get_xdata())).get_data()
    assert y == pytest.approx(4.2 + 0.002 * x - np.exp(-x / 12), abs=0.01)
    assert keys(ax) == ["P3", "Exponential curve"]
    assert "exponential curve, the best of 5" in captions(rock)["velocities"]
    assert "Lines" not in captions(cracked_rock(np.array([5])))["velocities"]
    assert plot_vp_vs(rock, axes()).lines[0].get_ydata() == pytest.approx(1.6)


def test_bars_are_each_points_own_error_the_shared_one_is_named_and_a_doubtful_pick_is_a_cross(plug):
    gappy = plug_trace("P3", 15, np.random.default_rng(0))
    gappy[200:204] = np.nan
    save_csv(plug.with_name("p15_P3.csv"), gappy)
    ax = plot_velocities(found := analysed(plug), axes(), modes="P3")
    first, bar = found.velocities.where(mode="P3")[0], ax.collections[0].get_segments()[0]
    assert np.ptp(bar[:, 1]) / 2 == pytest.approx(first.own_error / 1e3)
    assert first.own_error < first.error / 5
    shared = float(re.fullmatch(r"P3, shared ±([\d.]+)%", keys(ax)[0])[1])
    assert shared == pytest.approx(100 * first.error / first.velocity, rel=0.15)
    (cross,) = (line for line in ax.lines if line.get_marker() == "x")
    assert cross.get_xydata()[0] == pytest.approx([15, plug_velocity("P3", 15) / 1e3], rel=0.01)
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_loud_crosstalk_does_not_flatten_the_arrival(plug):
    for path in plug.parent.glob("*_P3.csv"):
        pressure = int(re.search(r"\d+", path.name)[0])
        trace = plug_trace("P3", pressure, np.random.default_rng(0), length=0.005)
        save_csv(path, trace + 30 * crosstalk(TIMES, TRANSDUCER))
    replace_in(plug, "length: 50 mm", "length: 5 mm")
    replace_in(plug, "stages:", "onsets: {P3: 3.43 us}\nstages:")
    wiggle = plot_waveforms(analysed(plug), axes(), mode="P3").collections[0].get_segments()[0]
    assert wiggle[0, 0] < 0.1
    assert np.abs(wiggle[wiggle[:, 0] > 3.4, 1]).max() > 0.4


@pytest.mark.parametrize(
    "names",
    [
        [f"saturated-with-brine-loading-{load}-MPa-second-cycle" for load in (5, 10, 15, 100)],
        [f"{branch} under a constant pore pressure of {load} MPa" for branch in ("up", "down") for load in (1, 2)],
        [f"{'a' * size}-the-same-long-middle-{'b' * size}" for size in (8, 9, 10)],
    ],
)
def test_long_names_are_cut_so_that_they_still_differ(names):
    short = list(short_names(names, 14).values())
    assert len({*short}) == len(names)
    assert max(map(len, short)) <= 17


def test_no_name_is_drawn_as_boxes(plug):
    for old, new in (("p5", "加压一"), ("p10", "नमूना"), ("p15", "нагрузка")):
        replace_in(plug, f"name: {old},", f"name: {new},")
        replace_in(plug.with_name("traces.csv"), f",{old},", f",{new},")
    ax = plot_waveforms(analysed(plug), axes())
    with warnings.catch_warnings(action="error"):
        ax.figure.draw_without_rendering()
    assert ax.get_yticklabels()[2].get_text() == "нагрузка"


def test_no_two_modes_share_a_symbol():
    oblique = [f"{wave}@{angle}" for wave in ("P", "SV", "SH") for angle in ("15", "30", "45", "45/90", "60", "75")]
    markers = [MarkerStyle(mode_style(mode)["marker"]) for mode in (*AXIAL_MODES, *oblique)]
    shapes = [{*map(tuple, each.get_path().transformed(each.get_transform()).vertices.round(2))} for each in markers]
    colours = [str(mode_style(mode)["color"]) for mode in (*AXIAL_MODES, *oblique)]
    assert len({*colours}) == len(colours)
    assert all(first != second for first, second in combinations(shapes[:15], 2))
    assert not any(shape in shapes[:9] for shape in shapes[9:])


@pytest.mark.parametrize(("slow_spot", "contrast"), [(0.0, (0, 0.3)), (0.05, (0.9, 1))])
def test_a_uniform_map_is_pale_and_a_slow_spot_is_not(slow_spot, contrast):
    speeds = 2400 + np.random.default_rng(0).normal(0, 4, 9) - 2400 * slow_spot * (np.arange(9) == 4)
    rows = [
        MappedVelocity(stage="a", x1=k % 3 / 10, x2=k // 3 / 10, velocity=speed, error=4.0, flags=NONE)
        for k, speed in enumerate(speeds)
    ]
    dots = plot_velocity_map(Results({MappedVelocity: Table(MappedVelocity, rows)}), axes()).collections[0]
    assert contrast[0] <= np.abs(dots.get_array()).max() / dots.get_clim()[1] <= contrast[1]


def test_a_semblance_panel_reaches_a_pick_that_a_person_moved_out_of_its_window(tmp_path):
    experiment, listed = write_demo(tmp_path), tmp_path / "traces.csv"
    heading, *lines = listed.read_text().splitlines()
    listed.write_text("\n".join([heading, *(x for x in lines if "initial_P3" in x or "initial_az0_vert" in x)]))
    edit(Session(archive := ingest(experiment, tmp_path / "run.h5")), "move", "initial", "PP", 175, 0, 2.0)
    ax = plot_semblance(store_analysis(archive, "edited"), axes())
    assert keys(ax) == ["PP, set by a person"]
    assert ax.collections[0].get_coordinates()[..., 1].max() > 175


def test_an_axis_in_other_units_has_round_ticks_at_the_right_places():
    ax = axes()
    ax.set(xlim=(0, 50), ylim=(20, 100), xlabel="Effective pressure (MPa)", ylabel="Temperature (°C)")
    convert_axes(ax.figure, ["psi", "°F", "m/s"])
    ax.figure.draw_without_rendering()
    ticks = {label.get_text(): label.get_position() for label in (*ax.get_xticklabels(), *ax.get_yticklabels())}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Effective pressure (psi)", "Temperature (°F)")
    assert (ticks["6000"][0], ticks["200"][1]) == pytest.approx((41.3685, 93.3333), abs=1e-4)


def test_a_figures_width_format_units_and_modes_are_set_without_code(plug_run):
    options = ["--width", "85 mm", "--format", "svg,TIF", "--units", "m/s, kbar", "--modes", "vp,S31", "--dpi", "254"]
    assert "Measured velocities" in acoustolab("figure", plug_run, "velocities", *options)
    acoustolab("figure", plug_run, "moduli.pdf")
    drawn = (plug_run / "paper/velocities.svg").read_text()
    assert all(text in drawn for text in ("Velocity (m/s)", "pressure (kbar)", "P3, shared", "S31, shared"))
    assert "S32" not in drawn
    with Image.open(plug_run / "paper/velocities.tiff") as image:
        assert abs(image.width - 850) <= 1
    assert len(open_results(plug_run).velocities.where(mode="S32")) == 5
    for wrong, cure in {
        "velocity": 'Did you mean "velocities"',
        "--modes=P1": '"P1" was not measured',
        "--units=psi,MPa": "for the same axes",
        "--width=85 m": "Check its unit",
        "--format=jpeg": '"jpeg" is not one',
    }.items():
        assert cure in acoustolab("figure", plug_run, wrong, status=2)
