"""What ISRM and ASTM D7012 report of a triaxial test, against a curve in closed form."""

import numpy as np
import pandas as pd
import pytest
from labs import DELAY, LENGTH, acoustolab, plug_trace, plug_velocity, results, row, said, save_csv

from acoustolab.analysis.rock.conditions import holds
from acoustolab.lab_config import InputError

#: In MPa, as all stresses here. Strains are plain ratios.
YOUNG, POISSON, BULK, CRACKING, SWELLING = 20e3, 0.25, 12e3, 40, 3e-7
AREA = np.pi / 4 * 0.025**2


def frame_log(peak=100.0, cell=10.0, unloading_young=None):
    """A confining ramp, an elastic loading with lateral strain beyond `CRACKING`, and a fall to 60% of the peak."""
    ramp, rise, after = np.linspace(0, cell, 40), np.linspace(0, peak, 401), np.linspace(0, 1, 101)[1:]
    if unloading_young:
        rise = np.concatenate([rise[:200], rise[200:140:-1], rise[140:]])
    most = np.maximum.accumulate(rise)
    axial = most / YOUNG - (most - rise) / (unloading_young or YOUNG)
    radial = -POISSON * axial - SWELLING * np.clip(most - CRACKING, 0, None) ** 2
    stress = np.concatenate([0 * ramp, rise, peak * np.maximum(1 - after, 0.6)])
    confining = np.append(ramp, np.full(len(stress) - len(ramp), cell))
    axial, radial = (
        confining / (3 * BULK) + np.concatenate([0 * ramp, strain, strain[-1] + more * after])
        for strain, more in ((axial, 0.004), (radial, -0.006))
    )
    return pd.DataFrame({"Pc (MPa)": confining, "SigD (MPa)": stress, "Ex (%)": 100 * axial, "Ey (%)": 100 * radial})


def save_log(path, log):
    log.rename_axis("Time (s)").to_csv(path)


def write_test(folder, log, more=""):
    folder.mkdir()
    random, names, rows = np.random.default_rng(0), [""] * len(log), ["file,mode"]
    for index in range(10, len(log) - 110, 30):
        for offset, mode in enumerate(("P3", "S31")):
            names[index + offset] = f"{index}_{mode}.csv"
            load = log["Pc (MPa)"][index] + log["SigD (MPa)"][index] / 3
            save_csv(folder / names[index + offset], plug_trace(mode, load, random))
            rows.append(f"{names[index + offset]},{mode}")
    save_log(folder / "log.csv", log.assign(Trace=names))
    (folder / "traces.csv").write_text("\n".join(rows))
    (folder / "experiment.yaml").write_text(
        "name: test\nsample: {length: 50 mm, diameter: 25 mm, density: 2.2 g/cc}\ndelays: {P: 2 us, S: 3 us}\n"
        "load_log: {file: log.csv, time: Time, trace_names: Trace, confining: Pc, differential: SigD, "
        f"shortening: [Ey, Ey, Ex]{more}}}"
    )
    return folder / "experiment.yaml"


def test_each_stress_and_modulus_is_that_of_the_closed_form(tmp_path):
    tables = results(write_test(tmp_path / "a", frame_log()))
    found = row(tables["strength"])
    damage = CRACKING + (1 - 2 * POISSON) / (4 * SWELLING * YOUNG)
    initiation = CRACKING + (damage - CRACKING) ** 2 / (2 * damage)
    assert (found.peak_mpa, found.residual_mpa) == pytest.approx((100, 60))
    assert (found.dilatancy_mpa, found.initiation_mpa) == pytest.approx((damage, initiation), abs=0.3)
    assert (found.tangent_gpa, found.secant_gpa, found.average_gpa) == pytest.approx([YOUNG / 1e3] * 3)
    assert row(tables["static_moduli"], part="confining ramp").bulk_gpa == pytest.approx(BULK / 1e3)
    curve, stages = tables["stress_strain"], tables["stage_strains"]
    assert found.axial_percent == pytest.approx(0.5) == curve["axial_percent"][curve["stress_mpa"].idxmax()]
    assert stages["axial_percent"].tolist() == pytest.approx((100 * stages["stress_mpa"] / YOUNG).tolist())


def test_the_secant_modulus_holds_the_closing_of_cracks_and_the_tangent_does_not(tmp_path):
    log = frame_log()
    log["Ex (%)"] += 0.1 * (1 - np.exp(-log["SigD (MPa)"].cummax() / 4))
    found = row(results(write_test(tmp_path / "a", log))["strength"])
    assert (found.tangent_gpa, found.secant_gpa) == pytest.approx((20, 50e-3 / (50 / YOUNG + 1e-3)), rel=1e-3)


def test_an_unloading_that_is_stiffer_than_the_waves_gets_a_warning(tmp_path):
    tables = results(write_test(tmp_path / "a", frame_log(unloading_young=60e3)))
    assert "exceeds the dynamic one: up to 60.0" in said(tables, "static moduli")


@pytest.mark.slow
def test_the_frame_is_taken_out_by_its_compliance_or_by_a_run_on_steel(tmp_path):
    log, compliance = frame_log(), 1.5e-9
    log["Ex (%)"] += 100 * compliance * 1e6 * log["SigD (MPa)"] * AREA / LENGTH
    steel = log[:441].copy()
    steel["Ex (%)"] = 100 * steel["SigD (MPa)"] * (1 / 200e3 + compliance * 1e6 * 4 * AREA / 0.08)
    save_log(tmp_path / "steel.csv", steel)
    ways = {
        "none": "",
        "stated": ", frame_compliance: 1.5 um/kN",
        "steel": ", frame_standard: {file: ../steel.csv, length: 80 mm, diameter: 50 mm, young: 200 GPa}",
    }
    found = [row(results(write_test(tmp_path / way, log, more))["strength"]).average_gpa for way, more in ways.items()]
    assert found == pytest.approx([15.45, 20, 20], abs=0.01)
    with pytest.raises(InputError, match="would shorten by more than the gauge shows"):
        results(write_test(tmp_path / "slip", log, ", frame_compliance: 50 um/kN"))


def test_a_standard_of_known_velocity_gives_the_delay_at_each_pressure(plug):
    random, listed = np.random.default_rng(2), []
    for pressure, delay in ((5, 2.2e-6), (20, 1.9e-6)):
        save_csv(plug.with_name(f"al{pressure}.csv"), plug_trace("P3", 5, random, 0.04, delay=DELAY | {"P": delay}))
        velocity = f"velocity: {plug_velocity('P3', 5)} m/s"
        listed.append(f"{{file: al{pressure}.csv, mode: P, length: 40 mm, pressure: {pressure} MPa, {velocity}}}")
    plug.write_text(plug.read_text().replace("P: 2 us, ", "") + f"standards: [{', '.join(listed)}]")
    used = results(plug)["velocities"].query("mode == 'P3'")["delay_us"]
    assert used.tolist() == pytest.approx([2.2, 2.1, 2.0, 1.9, 2.1], abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strength", "expected"),
    [
        (lambda cell: 40 * 3**0.5 + 2 * cell, {"cohesion_mpa": 20, "friction_deg": 30}),
        (lambda cell: (70**2 + 12 * 70 * cell) ** 0.5, {"ucs_mpa": 70, "mi": 12}),
    ],
)
def test_compare_finds_the_envelope_and_links_to_each_report(tmp_path, only_velocities, strength, expected):
    for cell in (5, 15, 30):
        test = write_test(tmp_path / f"in{cell}", frame_log(strength(cell), cell))
        acoustolab("run", test, "-o", tmp_path / f"p{cell}", "--no-track")
    acoustolab("compare", *(tmp_path / f"p{cell}" for cell in (5, 15, 30)), "-o", tmp_path / "all")
    envelope = pd.read_csv(tmp_path / "all/tables/envelope.csv").set_index("parameter")
    assert envelope["value"][[*expected]].to_dict() == pytest.approx(expected, rel=1e-4)
    assert (envelope["error"] > 0).all()
    assert '<a href="../p15/report.html">p15</a>' in (tmp_path / "all/report.html").read_text(encoding="utf-8")


def test_a_small_confining_ramp_is_no_hold():
    confining, differential = (
        np.append(np.linspace(0.2, 1, 5), [1] * 6),
        np.append([0] * 5, [40, 80, 120, 120, 120, 120]),
    )
    runs = holds(np.column_stack([confining, confining, confining + differential]))
    assert [run.tolist() for run in runs if len(run) > 1] == [[7, 8, 9, 10]]
