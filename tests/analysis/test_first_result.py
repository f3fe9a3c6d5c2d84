"""`init` on files that hold many traces, and the way from its draft to a first result."""

import json
import os
import shutil
import subprocess
from unittest import mock

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
from labs import COMMAND, TIMES, TRANSDUCER, acoustolab, at_a_terminal, plug_trace, plug_velocity, save_csv
from ruamel.yaml import YAML

from acoustolab.analysis import analyse, ingest, open_results
from acoustolab.analysis.ingest.drafting import draft_experiment
from acoustolab.lab_config import load_experiment


def shot(mode, load):
    return plug_trace(mode, load, np.random.default_rng(load))


def answering(**answers):
    return lambda question, _check: next((text for word, text in answers.items() if word in question), "")


SAMPLE = {"length": "50 mm", "diameter": "25 mm", "density": "2.2 g/cc"}


def test_a_workbook_keeps_its_sheets_names_and_loses_the_drives(real_data, tmp_path):
    shutil.copyfile(real_data / "frozen-soil/Raw_Ultrasonic_Signal.xlsx", tmp_path / "soils.xlsx")
    assert draft_experiment(tmp_path, mode="P", ask=answering(**SAMPLE)).is_complete
    stages = {stage.name: stage.temperature for stage in load_experiment(tmp_path / "experiment.yaml").stages}
    assert list(stages) == ["Till", "Silt (-20C)", "Silt (-2C)", "Clay (-2C)", "Clay (-20C)", "Clay (-10C)"]
    assert (stages["Till"], stages["Clay (-10C)"]) == (None, pytest.approx(263.15))
    archive = ingest(tmp_path / "experiment.yaml", tmp_path / "run.h5")
    assert list(archive.catalogue["channel"]) == [f"{name}/Receiver signal" for name in stages]


def test_sheets_may_name_loads_and_hold_the_source_beside_each_mode(tmp_path):
    book = openpyxl.Workbook()
    for load in (20, 5, 10):
        sheet = book.create_sheet(f"{load} MPa")
        sheet.append(["time (s)", "Source", "P", "S"])
        for row in np.transpose([TIMES, TRANSDUCER.pulse(TIMES), shot("P3", load), shot("S31", load)]).tolist():
            sheet.append(row)
    book.save(tmp_path / "plug.xlsx")
    draft_experiment(tmp_path, ask=answering(**SAMPLE, **{"of P": "2 us", "of S": "3,0 us"}))
    found = analyse(ingest(tmp_path / "experiment.yaml", tmp_path / "run.h5"))
    assert [row.stage for row in found.stages] == ["20 MPa", "5 MPa", "10 MPa"]
    assert found.stages[0].compression == pytest.approx([20e6] * 3)
    assert found.velocities.where(stage="5 MPa", mode="S31")[0].velocity == pytest.approx(2100, rel=0.005)


def test_a_place_scan_is_drafted_with_its_angles(real_data, tmp_path):
    for name in ("scan_data.npy", "config.json"):
        shutil.copyfile(real_data / "schist-rotation/place" / name, tmp_path / name)
    draft_experiment(tmp_path)
    wanted = pd.read_csv(real_data / "schist-rotation/traces.csv")["mode"]
    assert list(pd.read_csv(tmp_path / "traces.csv")["mode"]) == list(wanted)


def test_channels_names_tell_the_receiver_where_their_traces_cannot(tmp_path):
    for load in (5, 10):
        columns = [TIMES, np.sin(2e6 * TIMES), shot("P3", load), shot("S31", load)]
        header = "time (s),Drive,Receiver,Monitor"
        np.savetxt(tmp_path / f"P_{load}MPa.csv", np.transpose(columns), delimiter=",", header=header)
    draft_experiment(tmp_path)
    assert {*pd.read_csv(tmp_path / "traces.csv")["channel"]} == {"Receiver"}


@pytest.fixture
def plug(tmp_path):
    for mode, name in (("P3", "P"), ("S31", "S")):
        save_csv(tmp_path / f"{name}_10MPa.csv", shot(mode, 10))
    return tmp_path


def test_the_draft_names_a_schema_that_checks_its_keys(plug):
    draft_experiment(plug, ask=answering(**SAMPLE, delay="2 us"))
    text = (plug / "experiment.yaml").read_text()
    schema = json.loads((plug / text.splitlines()[0].removeprefix("# yaml-language-server: $schema=")).read_text())
    jsonschema.validate(YAML().load(text), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(YAML().load(text.replace("density", "densty")), schema)


@pytest.mark.parametrize(("density", "last", "runs"), [("2.2 g/cc", "y", 1), ("2.2 g/cc", "", 0), ("", "y", 0)])
def test_a_run_is_offered_once_nothing_is_left_to_fill_in(plug, density, last, runs):
    with (
        at_a_terminal(["50 mm", "25 mm", density, "2 us", "3 us", last]),
        mock.patch("acoustolab.cli.preparing.run") as run,
    ):
        acoustolab("init", plug)
    assert run.call_count == runs


@pytest.mark.slow
def test_a_real_terminal_goes_from_a_folder_to_velocities_and_a_script_is_never_asked(plug):
    keyboard, terminal = pytest.importorskip("pty", reason="Windows has no pseudo-terminals").openpty()
    done = subprocess.run([*COMMAND, "init", plug], stdin=terminal, capture_output=True, text=True, timeout=60)
    assert "Needs the sample's" in done.stdout
    assert "?" not in done.stdout
    os.write(keyboard, b"50 mm\n25 mm\n2.2 g/cc\n2 us\n3 us\nyes\n")
    subprocess.run([*COMMAND, "init", plug, "--redo"], stdin=terminal, stdout=terminal, timeout=200, check=True)
    found = open_results(plug / "results").velocities.array("velocity")
    assert found == pytest.approx([plug_velocity(mode, 10) for mode in ("P3", "S31")], rel=0.005)
