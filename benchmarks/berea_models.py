"""On the published Berea velocities: the ranking of the models, and each stage's stress from the other stages."""

import tempfile
from pathlib import Path

import pandas as pd

from acoustolab.analysis import fit_table, invert_table
from acoustolab.instruments.simulated.berea import MODES, PUBLISHED
from acoustolab.store.results_folder.csv_tables import write_tables

LOADED = [stage for stage in PUBLISHED if stage.startswith("load")]


def write(path: Path, stages: list[str]) -> Path:
    headings = [
        "stage",
        *(f"compression{axis} (MPa)" for axis in "123"),
        *(f"{m} (km/s)" for m in (*MODES, "Vnmo1", "Vnmo2")),
    ]
    rows = []
    for stage in stages:
        load, velocities, deltas = PUBLISHED[stage]
        nmo = [velocities[MODES.index("P3")] * (1 + 2 * delta) ** 0.5 for delta in deltas]
        rows.append([stage, 0, load, 0, *velocities, *nmo])
    pd.DataFrame(rows, columns=headings).to_csv(path, index=False)
    return path


def study(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    recovered = []
    for stage in LOADED:
        others = write(folder / "others.csv", ["initial", *(other for other in LOADED if other != stage)])
        write_tables(fit_table(others, 2140, "vti"), folder / "tables")
        recovered.append(invert_table(write(folder / "left.csv", [stage]), folder)["stress"])
    return fit_table(write(folder / "all.csv", ["initial", *LOADED]), 2140, "vti")["models"], pd.concat(recovered)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(*(table.to_string(index=False) for table in study(Path(name))), sep="\n\n")
