"""The length of each path through a plug."""

import numpy as np
import pytest
from labs import DELAY, LENGTH, plug_trace, plug_velocity, results, said, save_csv

from acoustolab.lab_config import InputError
from acoustolab.store import Archive

DIAMETER = 0.025


def plug_with(folder, lengths, given=""):
    """A plug of one velocity, with a trace for each mode over its true length."""
    random, rows = np.random.default_rng(0), ["file,stage,mode,path_mm"]
    for index, (mode, length) in enumerate(lengths.items()):
        save_csv(folder / f"{index}.csv", plug_trace("P3", 5, random, length))
        rows.append(f"{index}.csv,bench,{mode},{given and 1e3 * length}")
    (folder / "traces.csv").write_text("\n".join(rows))
    (folder / "experiment.yaml").write_text(
        f"name: plug\nsample: {{length: {LENGTH} m, diameter: {DIAMETER} m, density: 2.2 g/cm^3}}\n"
        f"delays: {{P: {DELAY['P']} s}}\nstages: [{{name: bench}}]"
    )
    return folder / "experiment.yaml"


def test_a_step_round_a_plug_crosses_its_diameter(tmp_path):
    tables = results(plug_with(tmp_path, {"P3": LENGTH, "P1": DIAMETER, "P@90/45": DIAMETER}))
    assert tables["velocities"]["velocity_km_s"].tolist() == pytest.approx([plug_velocity("P3", 5) / 1e3] * 3, rel=0.02)
    assert "the plug's diameter, 25 mm, for P1 and P@90/45" in said(tables, "path lengths")
    stored = Archive(tmp_path).traces.set_index("mode").loc["P@90/45"]
    assert [stored[f"direction_x{axis}"] for axis in "123"] == pytest.approx([0.5**0.5, 0.5**0.5, 0])
    assert np.hypot(stored["source_x1_m"], stored["source_x2_m"]) == pytest.approx(DIAMETER / 2)


def test_paths_that_no_one_plug_has_are_refused_unless_their_lengths_are_given(tmp_path):
    lengths = {"P1": DIAMETER, "P@45": LENGTH}
    with pytest.raises(InputError, match=r"traces.csv, line 3: P@45 would run along .* Give path_mm"):
        results(plug_with(tmp_path, lengths))
    assert not said(results(plug_with(tmp_path, lengths, given=True)), "path lengths")


def test_two_directions_along_one_plug_get_a_warning(tmp_path):
    findings = results(plug_with(tmp_path, {"P3": LENGTH, "P@45": LENGTH}))["findings"]
    assert "several plugs of one length" in " ".join(findings.query("level == 'warning'")["text"])
