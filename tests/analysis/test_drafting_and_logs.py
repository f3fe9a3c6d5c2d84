import numpy as np
import pytest
from labs import plug_trace, plug_velocity, replace_in, results, row, said, save_csv

from acoustolab.analysis.ingest.drafting import draft_experiment
from acoustolab.analysis.ingest.file_names import by_guess, by_pattern
from acoustolab.analysis.ingest.name_parts import read_names
from acoustolab.lab_config import InputError, load_experiment

SAMPLE = (
    "sample: {length: 50 mm, diameter: 25 mm, density: 2.2 g/cm^3, symmetry: isotropic}\ndelays: {P: 2 us, S: 3 us}\n"
)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["P_10MPa_up.csv", "S1_2p5MPa_down.csv"], [("up-10MPa", "P3"), ("down-2.5MPa", "S31")]),
        (["w/_1P.TRC", "w/_1Sy.TRC", "w/_2P.TRC"], [("shot-1", "P3"), ("shot-1", "S32"), ("shot-2", "P3")]),
        (["P9.csv", "P10.csv", "S9.csv"], [("shot-9", "P3"), ("shot-10", "P3"), ("shot-9", "S31")]),
        (["a_initial_P1.csv", "a_load-3_S23.csv", "notes.txt"], [("initial", "P1"), ("load-3", "S23")]),
        (["P/tek1.csv", "S/tek2.csv", "P/tek3.csv"], [("shot-1", "P3"), ("shot-1", "S31"), ("shot-2", "P3")]),
        (["P/tek1.csv", "P/tek2.csv", "S/tek3.csv"], [("shot-1", "P3"), ("shot-2", "P3"), ("shot-3", "S31")]),
    ],
)
def test_names_give_stage_and_mode(files, expected):
    assert [(named.stage, named.mode) for named in read_names(by_guess(files), False, False).named] == expected


def test_a_pattern_reads_names_that_guessing_cannot():
    (named,) = by_pattern(["w/NM8A-4B_8000_PP_sat500.csv", "other.csv"], "*_{load}_{mode}_*")
    assert (named.load, named.mode) == ("8000", "P3")
    with pytest.raises(InputError, match="unknown"):
        by_pattern([], "{mdoe}")


def test_a_draft_runs_once_its_blanks_are_filled_and_is_never_overwritten(tmp_path):
    for load, branch in ((5, "up"), (10, "up"), (20, "up"), (10, "down"), (5, "down")):
        for name, mode in (("P", "P3"), ("S1", "S31")):
            save_csv(tmp_path / f"{name}_{load}MPa_{branch}.csv", plug_trace(mode, load, np.random.default_rng(load)))
    draft = draft_experiment(tmp_path)
    assert "density" in draft.needed[0]
    with pytest.raises(InputError, match=r"line 5: sample\.length"):
        load_experiment(tmp_path / "experiment.yaml")
    for key, value in (("length", "50 mm"), ("diameter", "25 mm"), ("density", "2.2 g/cc")):
        replace_in(tmp_path / "experiment.yaml", f"{key}: FILL IN", f"{key}: {value}")
    assert results(tmp_path / "experiment.yaml")["stages"]["stage"].tolist() == [
        "up-5MPa",
        "up-10MPa",
        "up-20MPa",
        "down-10MPa",
        "down-5MPa",
    ]
    with pytest.raises(InputError, match="exists already"):
        draft_experiment(tmp_path)


def continuous(folder, offset="1 h"):
    """A plug taken to 20 MPa, back to 10 and up again, shot every 100 s by a scope whose clock is an hour ahead."""
    pressure = lambda t: np.interp(t, [0, 300, 500, 900], [5, 20, 10, 30])  # noqa: E731
    log = "".join(f"{t};{pressure(t) * 10:.2f};{0.49087 * 2:.4f};0,1\n" for t in range(0, 901, 2)).replace(".", ",")
    (folder / "log.csv").write_text("Frame 3\nTime (s);Cell (bar);Ram (kN);Gauge (%)\n" + log)
    rows = ["file,mode,clock"]
    for t in range(0, 1001, 100):
        for mode in ("P3", "S31"):
            save_csv(folder / f"{t}{mode}.csv", plug_trace(mode, pressure(t), np.random.default_rng(t)))
            rows.append(f"{t}{mode}.csv,{mode},2024-03-01 11:{t // 60:02}:{t % 60:02}")
    (folder / "traces.csv").write_text("\n".join(rows))
    declared = f"{{file: log.csv, time: Time, start: 2024-03-01 10:00:00, clock_offset: {offset},"
    declared += " confining: Cell, differential: Ram, shortening: [~, ~, Gauge]}"
    (folder / "experiment.yaml").write_text(f"name: c\n{SAMPLE}load_log: {declared}\n")
    return folder / "experiment.yaml"


def test_traces_join_a_log_by_their_clocks_and_give_stages_branches_and_cycles(tmp_path):
    tables = results(continuous(tmp_path))
    stages = tables["stages"]
    assert stages["compression1_mpa"].tolist() == pytest.approx([5, 10, 15, 20, 15, 10, 15, 20, 25, 30])
    assert (stages["compression3_mpa"] - stages["compression1_mpa"]).tolist() == pytest.approx([2] * 10, abs=1e-3)
    assert "".join(branch[0] for branch in stages["branch"]) == "hllluullll"
    assert stages["cycle"].tolist() == [1] * 6 + [2] * 4
    last = row(tables["velocities"], stage="shot-10", mode="P3")
    assert (last.path_mm, last.velocity_km_s) == (
        pytest.approx(49.95),
        pytest.approx(plug_velocity("P3", 30) / 1e3, abs=0.015),
    )
    assert "2 traces lie outside the load log" in said(tables, "traces")


def test_clocks_that_do_not_meet_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"covers only 0 of 22 traces.*clock_offset"):
        results(continuous(tmp_path, "0 s"))
