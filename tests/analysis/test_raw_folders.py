"""`init` on folders as labs leave them."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from labs import TIMES, TRANSDUCER, acoustolab, at_a_terminal, plug_trace, replace_in, results, row, said, save_csv

from acoustolab.analysis.ingest.drafting import draft_experiment
from acoustolab.lab_config import InputError, load_experiment

#: The loads of a test in MPa, in time order, with each one's way and cycle.
PATH = [(5, "up", 1), (10, "up", 1), (20, "up", 1), (10, "down", 1), (5, "down", 1), (10, "up", 2), (25, "up", 2)]
LOOP, RAMP = PATH[:5], PATH[:3]
MODES = {"P": "P3", "S": "S31"}


@cache
def shot(mode, load):
    return plug_trace(MODES[mode], load, np.random.default_rng(load))


def write(folder, name, path):
    """`name` takes the wave, the load, the way, the cycle, the stage's number and the file's."""
    files = []
    for stage, (load, way, cycle) in enumerate(path, 1):
        for mode in MODES:
            file = folder / name(mode, load, way, cycle, stage, len(files) + 1)
            file.parent.mkdir(parents=True, exist_ok=True)
            save_csv(file, shot(mode, load))
            files.append((file.relative_to(folder).as_posix(), stage, MODES[mode]))
    return files


def filled(folder, length="50 mm"):
    for key, value in (("length", length), ("diameter", "25 mm"), ("density", "2.2 g/cc")):
        replace_in(folder / "experiment.yaml", f"{key}: FILL IN", f"{key}: {value}")
    return folder / "experiment.yaml"


def assert_is_drafted(folder, files, path):
    stages, listed = load_experiment(filled(folder)).stages, pd.read_csv(folder / "traces.csv")
    place = {stage.name: number for number, stage in enumerate(stages, 1)}
    assert [stage.total[0] / 1e6 for stage in stages] == pytest.approx([load for load, *_ in path])
    assert sorted(zip(listed["file"], listed["stage"].map(place), listed["mode"], strict=True)) == sorted(files)


WORDS = {"up": "loading", "down": "unloading"}
SCHEMES = {
    "letter and cycle": (lambda m, p, w, c, *_: f"X-12_{p}_{m}_sat500_{w[0]}{c}.csv", PATH),
    "folders": (lambda m, p, w, c, *_: f"cycle {c}/{WORDS[w]}/{p} MPa/V{m.lower()}.csv", PATH),
    "l and u": (lambda m, p, w, *_: f"plug7 {'L' if w == 'up' else 'U'} {p} {m}.txt", LOOP),
    "glued": (lambda m, p, w, *_: f"{m}wave_{p}{w}.csv", LOOP),
    "way first": (lambda m, p, w, *_: f"{w}{p}-{m}.dat", LOOP),
    "only the way down is marked": (lambda m, p, w, *_: f"{m}_{p}MPa{'_unload' * (w == 'down')}.csv", LOOP),
    "count of stages": (lambda m, p, w, c, n, _: f"{n:02}_{m}_{p}.csv", PATH),
    "count of files": (lambda m, p, w, c, n, k: f"tek{k:04}_{m}_{p}MPa.csv", PATH),
    "time stamps": (lambda m, p, w, c, n, k: f"20250320_14{k:02}05_{m}_Pc{p}.csv", PATH),
    "p for pressure": (lambda m, p, *_: f"P{p}_{m}.csv", RAMP),
    "words for waves": (lambda m, p, *_: f"{'compressional' if m == 'P' else 'shear'}/sample2_{p}.csv", RAMP),
    "other units": (lambda m, p, *_: f"B3 {p * 10}bar {m}-wave.csv", RAMP),
    "decimals": (lambda m, p, *_: f"{m}_{p}p0_.csv", RAMP),
    "unloading alone": (lambda m, p, *_: f"unloading_{m}_{p}.csv", RAMP[::-1]),
    "wave in folder and name": (lambda m, p, *_: f"{m}-waves/{m}_{'1MHz' if m == 'P' else '500kHz'}_{p}.csv", RAMP),
    "plug named like a mode": (lambda m, p, *_: f"{m}_{p}_S2.csv", RAMP),
    "another stress that stays": (lambda m, p, *_: f"{m}_{p}MPa_back500psi.csv", RAMP),
    "the only unit is another's": (lambda m, p, *_: f"{m}_{p}_sat500psi.csv", RAMP),
    "load like the plug's number": (lambda m, p, *_: f"5_{p}_{m}.csv", RAMP),
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_given_only_the_unit_of_load_every_scheme_gives_its_stages_in_time_order(tmp_path, scheme):
    files = write(tmp_path, *SCHEMES[scheme])
    (tmp_path / "P_picks_5.out").write_text("# time\n" + "\n".join(map(str, np.random.default_rng(0).random(300))))
    (tmp_path / "notes.txt").write_text("P and S, 5 MPa seating load\n")
    draft_experiment(tmp_path, load_unit="MPa")
    assert_is_drafted(tmp_path, files, SCHEMES[scheme][1])


@pytest.mark.parametrize(
    "text",
    [
        "5\n10\n20\n10\n5\n",
        "5, 10, 20, 10, 5",
        "Pressure (bar)\n50\n100\n200\n100\n50\n",
        "File;Load (MPa)\ns5;5\ns1;5\ns2;10\ns3;20\ns4;10\n",
    ],
)
def test_loads_come_from_a_list_beside_the_files(tmp_path, text):
    files = write(tmp_path, lambda m, p, w, c, n, _: f"{m}/scope_{n}.csv", LOOP)
    (tmp_path / "list.txt").write_text(text.replace("\ns", "\nscope_"))
    (tmp_path / "lengths.txt").write_text("50.1\n50.0\n49.9\n50.2\n50.0\n")
    assert "The loads are from list.txt." in draft_experiment(tmp_path, load_unit="MPa").guessed
    assert_is_drafted(tmp_path, files, LOOP)


def test_a_pore_pressure_and_a_differential_stress_in_the_names_are_not_the_confining_one(tmp_path):
    write(tmp_path, lambda m, p, *_: f"{m}_Pc30MPa_Pp2MPa_Sd{p}MPa.csv", RAMP)
    draft_experiment(tmp_path)
    stages = load_experiment(filled(tmp_path)).stages
    assert [(*stage.total[1:], stage.pore) for stage in stages] == [(30e6, (30 + p) * 1e6, 2e6) for p, *_ in RAMP]


def test_files_that_will_be_stacked_are_named(tmp_path):
    write(tmp_path, lambda m, p, *_: f"{m}_{p}MPa.csv", RAMP)
    shutil.copy(tmp_path / "P_5MPa.csv", tmp_path / "Vp_10MPa.csv")
    assert any("P_10MPa.csv and Vp_10MPa.csv" in need for need in draft_experiment(tmp_path).needed)


def test_lists_that_disagree_give_no_loads(tmp_path):
    write(tmp_path, lambda m, p, w, c, n, _: f"{m}/scope_{n}.csv", RAMP)
    for mode, text in (("P", "5 10 20"), ("S", "5 10 25")):
        (tmp_path / mode / "list.txt").write_text(text)
    assert any("each stage's load" in need for need in draft_experiment(tmp_path, load_unit="MPa").needed)


@pytest.mark.parametrize(
    "pattern", ["*_{load}_{mode}_*", "*_{load}_{mode}_*_{branch}", "*_{load}_{mode}_*_{branch}{cycle}"]
)
def test_a_pattern_merges_nothing_that_may_differ(tmp_path, pattern):
    files = write(tmp_path, *SCHEMES["letter and cycle"])
    draft_experiment(tmp_path, pattern, load_unit="MPa")
    assert_is_drafted(tmp_path, files, PATH)


def test_a_pattern_that_fits_nothing_says_where_it_stops_fitting(tmp_path):
    write(tmp_path, *SCHEMES["letter and cycle"])
    with pytest.raises(
        InputError, match=r'as far as "X-12_5_P_", but "sat500_d1.csv" does not begin with "\{branch\}"'
    ):
        draft_experiment(tmp_path, "*_{load}_{mode}_{branch}")


def test_two_samples_in_one_folder_are_not_passed_off_as_one_and_a_damaged_shot_stays_listed(tmp_path):
    for state in ("dry", "wet"):
        write(tmp_path, lambda m, p, *_, state=state: f"{state}_{m}_{p}MPa.csv", RAMP)
    (tmp_path / "wet_S_10MPa.csv").write_text("time (s),amplitude (V)\n")
    needed = " ".join(draft_experiment(tmp_path).needed)
    assert "the same loads recur under dry and wet" in needed
    assert "wet_S_10MPa.csv" in needed
    assert not pd.read_csv(tmp_path / "traces.csv").duplicated(["stage", "mode"]).any()
    assert len(pd.read_csv(tmp_path / "traces.csv")) == 12


@pytest.mark.parametrize("drive_at", [0.0, 4e-6])
def test_the_receiver_and_the_source_are_found(tmp_path, drive_at):
    for load, *_ in RAMP:
        columns = [TIMES + drive_at, shot("P", load), 50 * TRANSDUCER.pulse(TIMES), 0 * TIMES]
        np.savetxt(tmp_path / f"P_{load}MPa.csv", np.transpose(columns), delimiter=",", header="time (s),CH1,CH2,CH3")
    draft_experiment(tmp_path)
    assert {*pd.read_csv(tmp_path / "traces.csv")["channel"]} == {"CH1"}
    assert load_experiment(filled(tmp_path)).source_channel == ("CH2" if drive_at else None)


def test_a_terminal_is_asked_for_what_cannot_be_known_and_a_draft_can_be_redone(tmp_path):
    files = write(tmp_path, lambda m, p, *_: f"{m}_{p}.csv", RAMP[::-1])
    answers = ["down", "mega", "MPa", "50 mm", "", "2.2 g/cc", "", ""]
    with at_a_terminal(answers):
        printed = acoustolab("init", tmp_path)
    assert "That will not do" in printed
    assert [line.split() for line in printed.splitlines() if "P_20.csv" in line] == [
        ["load-20", "20", "P3", "S31", "P_20.csv"]
    ]
    replace_in(tmp_path / "experiment.yaml", "diameter: FILL IN", "diameter: 25 mm")
    first = load_experiment(tmp_path / "experiment.yaml")
    assert ([stage.total[0] for stage in first.stages], len(files)) == ([20e6, 10e6, 5e6], 6)
    assert "--redo" in acoustolab("init", tmp_path, status=2)
    acoustolab("init", tmp_path, "--redo", "--load-unit", "bar")
    again = load_experiment(tmp_path / "experiment.yaml")
    assert (again.sample, again.stages[0].total[0]) == (first.sample, 5e5)
    assert load_experiment(tmp_path / "experiment-1.yaml") == first


@pytest.mark.parametrize(
    ("other", "told", "is_reliable"), [(10, "", True), (11.5, "differ", True), (20, "differ", False)]
)
def test_a_run_says_when_traces_that_it_stacks_disagree(plug, other, told, is_reliable):
    save_csv(plug.with_name("again.csv"), plug_trace("P3", other, np.random.default_rng(7)))
    with plug.with_name("traces.csv").open("a") as listed:
        listed.write("again.csv,p10,P3\n")
    tables = results(plug)
    assert (bool(said(tables, "repeats")), told in said(tables, "repeats")) == (bool(told), True)
    assert (row(tables["picks"], stage="p10", mode="P3").flags == "") == is_reliable


def raw(real_data, name, tmp_path):
    ignored = shutil.ignore_patterns("experiment.yaml", "traces.csv")
    folder = shutil.copytree(real_data / name, tmp_path / name, ignore=ignored, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder


def test_the_plug_folder_is_drafted_as_it_was_shot_and_is_faster_on_its_way_down(real_data, tmp_path):
    draft_experiment(folder := raw(real_data, "plug-folder", tmp_path), load_unit="psi")
    replace_in(folder / "experiment.yaml", "# delays: {P: 4.8 us, S: 6.4 us}", "delays: {P: 3.5 us, S: 6 us}")
    tables, loads = results(filled(folder, "40.39 mm")), range(1000, 8000, 1000)
    assert tables["stages"]["stage"].tolist() == [
        *(f"up-{p}" for p in (*loads, 8000)),
        *(f"down-{p}" for p in loads[::-1]),
    ]
    speed = tables["velocities"].query("mode == 'P3'").set_index("stage")["velocity_km_s"]
    assert len(tables["picks"]) == 45
    assert all(0 < speed[f"down-{load}"] - speed[f"up-{load}"] < 0.06 for load in loads[1:])


def test_loading_stacked_with_unloading_is_told_on_the_real_plug(real_data, tmp_path):
    draft_experiment(folder := raw(real_data, "plug-folder", tmp_path), load_unit="psi")
    (folder / "traces.csv").write_text((folder / "traces.csv").read_text().replace(",down-", ",up-"))
    assert "differ" in said(results(filled(folder, "40.39 mm")), "repeats")


def test_loose_sand_is_drafted_as_its_prepared_file_has_it(real_data, tmp_path):
    draft_experiment(folder := raw(real_data, "loose-sand", tmp_path), load_unit="kPa")
    drafted, prepared = load_experiment(filled(folder)), load_experiment(real_data / "loose-sand/experiment.yaml")
    assert [stage.total for stage in drafted.stages] == [stage.total for stage in prepared.stages]
    assert (drafted.time_unit, drafted.source_channel) == ("s", None)
    ours, theirs = (
        pd.read_csv(each / "traces.csv", dtype=str).sort_values("file") for each in (folder, real_data / "loose-sand")
    )
    ours = ours.replace({"stage": {"shot": "step"}, "channel": {"#": ""}}, regex=True)
    assert ours.to_numpy().tolist() == theirs.to_numpy().tolist()
