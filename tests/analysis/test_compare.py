import numpy as np
import pandas as pd
import pytest
from labs import acoustolab, row, said

from acoustolab.analysis import fit
from acoustolab.analysis.compare.comparing import compare_runs
from acoustolab.analysis.compare.saturation import Filling
from acoustolab.store.results_folder.csv_tables import write_tables

PRESSURE = np.array([2.0, 5, 10, 20, 30, 45, 70])


def fitted(folder, density, pressure=PRESSURE, **speeds):
    """The tables of a fit, from velocities in m/s."""
    table = {"confining (MPa)": pressure}
    for mode, speed in speeds.items():
        table |= {f"{mode} (m/s)": speed + 0 * pressure, f"{mode} error (m/s)": 5 + 0 * pressure}
    write_tables(fit(table, density, "isotropic").to_frames(), folder / "tables")
    return folder


def test_gassmann_gives_the_velocities_of_bruges_at_the_saturated_runs_own_pressures(tmp_path):
    """`bruges.rockphysics.fluidsub.vels` for K 12 and G 10 GPa, quartz of 2.65 g/cm³, water and 20%."""
    stiffer = np.sqrt(1 + (PRESSURE - 15) / 400)
    dry = fitted(tmp_path / "dry", 2120, P3=stiffer * (25.3333e9 / 2120) ** 0.5, S31=stiffer * (10e9 / 2120) ** 0.5)
    wet = fitted(tmp_path / "wet", 2319.6, np.array([15.0, 25, 90]), P3=3700, S31=2080)
    for porosity in (0.2, None):
        tables = compare_runs([wet, dry], Filling(37e9, 2.19e9, 998, porosity)).to_frames()
        found = row(tables["gassmann"], pressure_mpa=15)
        assert (found.predicted_vp_km_s, found.predicted_vs_km_s) == pytest.approx((3.57919, 2.07632), abs=2e-4)
        assert (found.vp_km_s, tables["gassmann"]["pressure_mpa"].max()) == (3.7, 25)
    assert "Vp by +3.3" in said(tables, "Gassmann")
    assert "is not the dry one with full pores" in said(
        compare_runs([wet, dry], Filling(37e9, 2.19e9, 998, 0.1)).to_frames(), "Gassmann"
    )


def test_a_pressure_curve_gives_back_its_cracks(tmp_path):
    """With K0 = 20 and G0 = 12 GPa, ν is 1/4 and E 30 GPa, so a = 10/3, b = 152/105, and α = p / 8π GPa."""
    density = 0.4 * np.exp(-PRESSURE / 10)
    bulk, shear = 20e9 / (1 + 10 / 3 * density), 12e9 / (1 + 152 / 105 * density)
    run = fitted(tmp_path, 2200, P3=np.sqrt((bulk + 4 / 3 * shear) / 2200), S31=np.sqrt(shear / 2200))
    tables = compare_runs([run]).to_frames()
    assert tables["crack_density"]["crack_density"].tolist() == pytest.approx(density, abs=1e-4)
    first = next(tables["aspect_ratios"].itertuples())
    assert (first.thinnest, first.thickest) == pytest.approx(np.array([2, 5]) / 8e3 / np.pi, rel=1e-3)
    assert first.crack_density == pytest.approx(density[0] - density[1], rel=1e-3)


def test_a_curve_that_never_levels_off_gives_no_crack_density(tmp_path):
    tables = compare_runs([fitted(tmp_path, 2200, P3=3000 + 8 * PRESSURE, S31=1800 + 4 * PRESSURE)]).to_frames()
    assert "crack_density" not in tables
    assert "have not begun to level off" in said(tables, "cracks")


#: P, SH and SV at 0°, 45° and 90° by rockphypy's `vel_azi_VTI`, for the Cretaceous shale of Jones and Wang (1981).
SHALE = {0: (3062.706, 1493.789, 1493.789), 45: (3246.513, 1818.182, 1862.369), 90: (3764.778, 2092.884, 1493.789)}
THOMSEN = [0.255507, 0.481481, -0.051030]


def parameters(tables):
    return tables["thomsen"][["epsilon", "gamma", "delta"]].to_numpy()


@pytest.mark.parametrize("names", [("S31", "S32"), ("S32", "S31")])
def test_plugs_at_three_angles_give_thomsens_parameters_whichever_wave_is_sh(tmp_path, names):
    runs = []
    for index, (angle, speeds) in enumerate(SHALE.items()):
        pressure = PRESSURE + index
        modes = {mode: speed * (1 + pressure / 900) for mode, speed in zip(("P3", *names), speeds, strict=True)}
        runs.append(fitted(tmp_path / str(angle), 2420, pressure, **modes))
    tables = compare_runs(runs, angles=list(SHALE)).to_frames()
    assert parameters(tables) == pytest.approx(np.tile(THOMSEN, (6, 1)), abs=1e-4)
    assert "in a VTI rock are equal" in said(compare_runs(runs, None, list(SHALE), names[1]).to_frames(), "anisotropy")


def test_modes_that_are_named_by_the_rocks_axes_need_no_angles(tmp_path):
    modes = [{"P3": SHALE[0][0], "S31": SHALE[0][1]}, {"P@45": SHALE[45][0]}, {"P1": SHALE[90][0], "S12": SHALE[90][1]}]
    runs = [fitted(tmp_path / str(index), 2420, PRESSURE[:2], **each) for index, each in enumerate(modes)]
    assert parameters(compare_runs(runs).to_frames())[0] == pytest.approx(THOMSEN, abs=1e-4)


def test_one_s_wave_along_the_bedding_is_not_guessed_to_be_sh(tmp_path):
    runs = [fitted(tmp_path / str(a), 2420, PRESSURE[:2], P3=SHALE[a][0], S31=SHALE[a][1]) for a in (0, 90)]
    tables = compare_runs(runs, angles=[0, 90]).to_frames()
    assert parameters(tables)[0] == pytest.approx([THOMSEN[0], np.nan, np.nan], abs=1e-4, nan_ok=True)
    assert "--sh" in said(tables, "anisotropy")


def test_the_command_joins_a_run_and_a_fit_and_keeps_out_of_their_folders(finished_plug, tmp_path):
    other, out = fitted(tmp_path / "=other", 2200, P3=3570, S31=2100), tmp_path / "out"
    for _ in range(2):
        assert "differs from out" in acoustolab("compare", finished_plug, other, "-o", out)
    assert pd.read_csv(out / "tables/velocities.csv").groupby("run").size().to_dict() == {"out": 15, "'=other": 14}
    assert row(
        pd.read_csv(out / "tables/differences.csv"), pressure_mpa=5, mode="P3"
    ).difference_percent == pytest.approx(2, abs=0.3)
    for arguments, message in (
        ([other, "-o", finished_plug], "another run"),
        ([finished_plug, "-o", other], "results of `fit`"),
        ([out, "-o", tmp_path / "again"], "holds a comparison"),
        ([other, other, "-o", out], "given twice"),
        ([other, finished_plug, "-o", out, "--mineral", "quartz"], "both --mineral and --fluid"),
        ([other, finished_plug, "-o", out, "--mineral", "quartz", "--fluid", "water"], "Name it with --dry"),
        ([other, finished_plug, "-o", out, "--mineral", "quartz", "--fluid", "water", "--porosity", "20"], '"21 %"'),
        ([other, finished_plug, "-o", out, "--angles", "0,45,90"], "one for each of the 2 runs"),
    ):
        assert message in acoustolab("compare", *arguments, status=2)
