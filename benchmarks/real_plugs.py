"""`invert` on real plugs: calibrated on alternate stages of the first loading, and tried on the others.

Usage: real_plugs.py, with ACOUSTOLAB_TEST_DATA naming the folder of real files.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from acoustolab.analysis import analyse, fit, ingest, invert

NAMES = ("berea-uniaxial", "berea-hydrostatic", "saturated-plug", "plug-folder", "loose-sand")


def experiment_file(data: Path, name: str, scratch: Path) -> Path:
    """`plug-folder` has none of its own; its sample is that of `saturated-plug`."""
    if name != "plug-folder":
        return data / name / "experiment.yaml"
    stages = [("u", psi) for psi in range(1000, 9000, 1000)] + [("d", psi) for psi in range(7000, 0, -1000)]
    rows = [
        (next((data / name).glob(f"*_{psi}_{label}_sat500_{way}1.csv")), f"{way}{psi}", mode)
        for way, psi in stages
        for label, mode in (("PP", "P3"), ("S1", "S31"), ("S2", "S32"))
    ]
    pd.DataFrame(rows, columns=["file", "stage", "mode"]).to_csv(scratch / "traces.csv", index=False)
    head = (data / "saturated-plug/experiment.yaml").read_text().split("stages:")[0].replace("saturated-plug", name)
    listed = "".join(f"  - {{name: {way}{psi}, confining: {psi} psi, pore: 500 psi}}\n" for way, psi in stages)
    (scratch / "experiment.yaml").write_text(f"{head}stages:\n{listed}")
    return scratch / "experiment.yaml"


def first_loading(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The reliable velocities of the first loading, as a user's table. A test that only unloads has no others."""
    stages, reliable = tables["stages"].set_index("stage"), tables["velocities"].dropna(subset="velocity_km_s")
    load = stages["compression3_mpa"] * (1 if (stages["branch"] == "loading").any() else -1)
    table = stages.loc[load > load.cummax().shift(fill_value=-np.inf), [f"compression{axis}_mpa" for axis in "123"]]
    for mode, own in reliable.set_index("stage").groupby("mode"):
        table = table.assign(**{f"{mode} (km/s)": own["velocity_km_s"], f"{mode} error (km/s)": own["error_km_s"]})
    return table.dropna(subset=table.columns[3:], how="all").reset_index()


def alternate_stages(table: pd.DataFrame, density: float, same_mounting: bool = False) -> pd.DataFrame:
    """The odd stages' stress along x3 from a calibration on the even ones, beside the truth."""
    held_out = table.iloc[1::2]
    found = invert(
        held_out.filter(regex="stage|km/s"), fit(table.iloc[::2], density), same_mounting=same_mounting
    ).stress.to_frame()
    found = found.query("component == 'compression3'").assign(true_mpa=held_out["compression3_mpa"].to_numpy())
    return found.assign(miss_mpa=found["value_mpa"] - found["true_mpa"])


def main() -> None:
    if "ACOUSTOLAB_TEST_DATA" not in os.environ:
        print("Skipped: ACOUSTOLAB_TEST_DATA does not name the folder of real files.", file=sys.stderr)
        return
    rows = []
    for name in NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            file = experiment_file(Path(os.environ["ACOUSTOLAB_TEST_DATA"]), name, Path(scratch))
            archive = ingest(file, Path(scratch) / "run.h5")
            given = first_loading(analyse(archive)), archive.experiment.sample.density
        found, mounted = alternate_stages(*given), alternate_stages(*given, same_mounting=True)
        sigmas = (mounted["miss_mpa"] / mounted["error_mpa"]).abs()
        miss, error = found["miss_mpa"].abs(), found["error_mpa"]
        rows.append({
            "plug": name, "model": found["model"].mode()[0], "stages": len(found), "up to": found["true_mpa"].max(),
            "median miss": miss.median(), "worst": miss.max(), "median error": error.median(),
            "in 1 error": (miss < error).sum(), "in 2": (miss < 2 * error).sum(), "outside": (~found["in_range"]).sum(),
            "same mounting": mounted["error_mpa"].median(), "its in 1": (sigmas < 1).sum(),
            "its in 2": (sigmas < 2).sum(),
        })  # fmt: skip
    print("Stresses in MPa", pd.DataFrame(rows).to_string(index=False, float_format="{:.3g}".format), sep="\n")


if __name__ == "__main__":
    main()
