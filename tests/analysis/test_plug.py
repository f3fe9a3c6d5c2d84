import numpy as np
import pytest
from labs import (
    DELAY,
    PRESSURES,
    TIMES,
    TRANSDUCER,
    plug_trace,
    plug_velocity,
    replace_in,
    results,
    row,
    said,
    save_csv,
    write_plug,
)

from acoustolab.analysis import Flag, ingest
from acoustolab.analysis.analyses import store_analysis
from acoustolab.instruments.simulated.pulses import SimulatedArrival, synthesize
from acoustolab.lab_config import InputError

RANDOM = np.random.default_rng(7)
GOOD = plug_trace("P3", 15, RANDOM)


def worst_error(tables, scale=1.0):
    return max(
        abs(v.velocity_km_s - scale * plug_velocity(v.mode, PRESSURES[v.stage]) / 1e3)
        for v in tables["velocities"].dropna(subset="velocity_km_s").itertuples()
    )


def test_a_clean_plug_gives_its_velocities_moduli_and_splitting(plug):
    tables = results(plug)
    assert tables["velocities"]["velocity_km_s"].notna().all()
    assert worst_error(tables) < 0.012
    assert not tables["hysteresis"]["flagged"].any()
    assert row(tables["moduli"], stage="p5", modulus="G_gpa").value == pytest.approx(2.2 * 2.09**2, rel=0.005)
    split = row(tables["splitting"], stage="p5")
    assert (split.faster, split.splitting_percent) == ("S31", pytest.approx(0.957, abs=2 * split.error_percent))
    assert split.error_percent < 0.3
    # The onset's error is shared, so a change is known far better than a velocity.
    assert (
        row(tables["hysteresis"], mode="P3").error_km_s
        < row(tables["velocities"], stage="p10", mode="P3").error_km_s / 5
    )


SPOILERS = {
    (Flag.UNREADABLE, "no such file"): lambda path: path.unlink(),
    (Flag.UNREADABLE, "cut short"): lambda path: path.write_text(path.read_text()[:9000].rpartition(",")[0]),
    (Flag.DEAD, "dead trace"): lambda path: save_csv(path, 0 * GOOD + 0.1),
    (Flag.GAPS, "not numbers"): lambda path: save_csv(path, np.where(abs(TIMES - 16e-6) < 3e-7, np.nan, GOOD)),
    (Flag.TOO_SHORT, "too few samples"): lambda path: save_csv(path, np.nan * GOOD),
    (Flag.ODD_RATE, "time unit"): lambda path: save_csv(path, GOOD, TIMES * 1e3),
    (Flag.CUT_SHORT, "the record ends"): lambda path: save_csv(path, GOOD[:420], TIMES[:420]),
    (Flag.NO_ARRIVAL, "above the noise"): lambda path: save_csv(path, RANDOM.normal(size=len(TIMES))),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("flag", "words"), SPOILERS)
def test_one_bad_trace_is_flagged_gives_no_velocity_and_spoils_nothing_else(plug, flag, words):
    SPOILERS[flag, words](plug.parent / "p15_P3.csv")
    found = store_analysis(ingest(plug, plug.with_name("run.h5")), "test")
    tables = found.to_frames()
    assert flag in found.picks.where(stage="p15", mode="P3")[0].flags
    assert words in row(tables["picks"], stage="p15", mode="P3").flags
    assert tables["velocities"]["velocity_km_s"].isna().tolist() == [index == 6 for index in range(15)]
    assert worst_error(tables) < 0.012


def test_mixed_sample_rates_and_starts_give_the_right_velocity(plug):
    for name, times in (("p10_P3", np.arange(-30, 500) * 1e-7), ("p15_P3", 5.003e-6 + np.arange(4000) * 1e-8)):
        save_csv(plug.parent / f"{name}.csv", plug_trace("P3", PRESSURES[name[:3]], RANDOM, times=times), times)
    tables = results(plug)
    assert tables["velocities"]["velocity_km_s"].notna().all()
    assert worst_error(tables) < 0.012
    assert "resampled" in row(tables["picks"], stage="p10", mode="P3").notes


def test_a_stage_without_traces_is_flagged_even_as_the_reference(plug):
    replace_in(plug, "stages:\n", "stages:\n  - {name: p1, confining: 1 MPa}\n")
    tables = results(plug)
    assert row(tables["picks"], stage="p1", mode="P3").flags == "no trace is listed for this stage"
    assert 'counted from "p5"' in said(tables, "reference")


def test_when_most_files_fail_the_cause_is_an_error_and_no_archive_is_left(plug):
    for path in plug.parent.glob("*_*.csv"):
        replace_in(path, "time (s)", "time")
    with pytest.raises(InputError, match=r"Give time_unit.*15 of 15"):
        results(plug)
    assert not (plug.parent / "run.h5").exists()


def test_a_wrong_time_unit_gives_no_velocity(plug):
    for path in plug.parent.glob("*_*.csv"):
        replace_in(path, "time (s)", "time (ms)")
    assert results(plug)["velocities"]["velocity_km_s"].isna().all()


def test_repeats_are_stacked(plug):
    save_csv(plug.parent / "again.csv", GOOD)
    replace_in(plug.parent / "traces.csv", "p15,P3\n", "p15,P3\nagain.csv,p15,P3\n")
    assert row(results(plug)["picks"], stage="p15", mode="P3").notes == "2 repeats stacked"


def test_the_users_onset_wins(plug):
    replace_in(plug, "stages:", "reference: p10\nonsets: {S31: 26.6 us}\nstages:")
    picks = results(plug)["picks"]
    assert (row(picks, stage="p10", mode="S31").time_us, row(picks, stage="p10", mode="S31").method) == (
        pytest.approx(26.6),
        "user",
    )
    assert row(picks, stage="p20", mode="S31").time_us == pytest.approx(
        26.6 + 5e4 / plug_velocity("S31", 20) - 5e4 / plug_velocity("S31", 10), abs=0.02
    )


def test_measured_strain_shortens_the_path(plug):
    replace_in(plug, " MPa}", " MPa, shortening: [0, 0, 2 %]}")
    assert worst_error(results(plug), 0.98) < 0.012


def standard(folder, name, onset):
    save_csv(
        folder / name, synthesize(TIMES, [SimulatedArrival(onset, 1)], TRANSDUCER) + RANDOM.normal(0, 0.002, len(TIMES))
    )


def test_standards_give_delays_by_pressure_and_by_intercept_and_q(tmp_path):
    shots = "{file: f0.csv, mode: P, length: 0 mm}, {file: f1.csv, mode: P, length: 0 mm, pressure: 25 MPa}"
    shots += "".join(f", {{file: s{mm}.csv, mode: S, length: {mm} mm}}" for mm in (20, 40, 60))
    plug = write_plug(tmp_path / "p", f"standards: [{shots}]\n", t_star=0.4e-6, noise=0.001)
    for name, onset in {
        "f0": 2.2e-6,
        "f1": 1.7e-6,
        **{f"s{mm}": DELAY["S"] + mm / 3.1e6 for mm in (20, 40, 60)},
    }.items():
        standard(plug.parent, f"{name}.csv", onset)
    tables = results(plug)
    assert [
        row(tables["velocities"], stage=s, mode=m).delay_us for s, m in (("p5", "P3"), ("p20", "P3"), ("p5", "S31"))
    ] == pytest.approx([2.1, 1.8, 3], abs=0.04)
    assert row(tables["attenuation"], stage="p5", mode="S31").q == pytest.approx(50 / 2.1 / 0.4, rel=0.1)


def test_a_delay_that_its_standard_does_not_give_is_never_taken_as_zero(tmp_path):
    shots = "{file: p.csv, mode: P, length: 0 mm}, {file: s.csv, mode: S, length: 0 mm}"
    plug = write_plug(tmp_path / "p", f"standards: [{shots}]\n")
    standard(plug.parent, "p.csv", DELAY["P"])
    save_csv(plug.parent / "s.csv", RANDOM.normal(0, 0.002, len(TIMES)))
    tables = results(plug)
    speeds = tables["velocities"].set_index("mode").filter(like="km_s")
    assert speeds.loc["P3", "velocity_km_s"].notna().all()
    assert speeds.loc[["S31", "S32"]].isna().all(axis=None)
    assert tables["findings"]["text"].iloc[0].startswith("S31 and S32 have no velocity")
    assert "taken as zero" not in said(tables, "delays")
    assert "s.csv was not used" in said(tables, "delays")
    replace_in(plug, "standards:", "delays: {S: 3 us}\nstandards:")
    assert results(plug)["velocities"]["velocity_km_s"].notna().all()


def test_a_standard_that_serves_only_for_q_withholds_no_velocity(tmp_path):
    plug = write_plug(tmp_path / "p", "standards: [{file: al.csv, mode: P, length: 50 mm}]\n")
    standard(plug.parent, "al.csv", 10e-6)
    tables = results(plug)
    assert tables["velocities"]["velocity_km_s"].notna().all()
    assert "taken as zero" in said(tables, "delays")


def test_a_thin_or_coarse_sample_gets_the_astm_warning(plug):
    assert not said(results(plug), "sample size")
    replace_in(plug, "diameter: 25 mm", "diameter: 12 mm, grain_size: 1 mm")
    text = said(results(plug), "sample size")
    assert "under 5 wavelengths wide" in text
    assert "under 3 grains" in text
