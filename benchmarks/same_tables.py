"""Compare the tables of this tree with those of a git revision: python benchmarks/same_tables.py REVISION [KEEP]

Both run the demo, and every experiment and velocity table under ACOUSTOLAB_TEST_DATA. Each table and
column of the revision must be here too, with the same text and the same numbers to rounding. The
revision's results stay in the folder KEEP, if one is given, and are not made again.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

HOME = Path(__file__).resolve().parent.parent
#: Numbers are the same within this share of themselves, or of the largest in their column.
ROUNDING = 1e-6
#: And a number under this is zero, such as the misfit of an ellipse through two points.
ZERO = 1e-12


def commands(data: Path | None, results: Path) -> dict[str, list[str | Path]]:
    found: dict[str, list[str | Path]] = {"demo": ["demo", "--no-track"]}
    for experiment in sorted(data.rglob("experiment.yaml")) if data else ():
        found[experiment.parent.name] = ["run", experiment, "--no-track"]
    for table in sorted(data.parent.rglob("*.csv")) if data else ():
        if table.stem.endswith(("-velocities", "-loading")):
            density = "2.7 g/cm^3" if "aluminium" in table.name else "2.14 g/cm^3"
            found[f"fit-{table.stem}"] = ["fit", table, "--density", density]
            found[f"invert-{table.stem}"] = ["invert", table, "--calibration", results / f"fit-{table.stem}"]
    return found


def run_all(tree: Path, results: Path, data: Path | None) -> None:
    """`tree` holds the package as `acoustolab`, which on the path comes before the installed one."""
    results.mkdir(parents=True, exist_ok=True)
    for name, arguments in commands(data, results).items():
        if not (log := results / f"{name}.log").exists():
            command = [sys.executable, "-m", "acoustolab.cli", *arguments, "-o", results / name]
            done = subprocess.run(command, cwd=tree, capture_output=True, text=True)
            log.write_text(done.stdout + done.stderr, encoding="utf-8")


def differences(before: Path, after: Path) -> list[str]:
    if not after.exists():
        return ["the table is gone"]
    old, new = (pd.read_csv(path) for path in (before, after))
    if [name for name in new if name in old] != list(old) or len(old) != len(new):
        return [f"{len(old)} rows of {list(old)} became {len(new)} rows of {list(new)}"]
    found = []
    for name in old:
        if old[name].dtype.kind == "f" and new[name].dtype.kind in "if":
            size = np.abs(np.nan_to_num(old[name].to_numpy(), posinf=0, neginf=0)).max(initial=0)
            same = np.isclose(old[name], new[name], ROUNDING, ROUNDING * size + ZERO, equal_nan=True)
        else:
            same = (old[name].fillna("") == new[name].fillna("")).to_numpy()
        if not same.all():
            row = int(np.argmin(same))
            found.append(f"{name}: {np.sum(~same)} differ; first {old[name][row]!r} -> {new[name][row]!r}")
    return found


def main(revision: str, keep: str = "") -> int:
    data = Path(os.environ["ACOUSTOLAB_TEST_DATA"]).resolve() if "ACOUSTOLAB_TEST_DATA" in os.environ else None
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        packed = subprocess.run(["git", "archive", revision], cwd=HOME, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as tar:
            tar.extractall(scratch / "revision/acoustolab", filter="data")
        before, after = Path(keep).resolve() if keep else scratch / "before", scratch / "after"
        run_all(scratch / "revision", before, data)
        run_all(scratch, after, data)
        tables = [path.relative_to(before) for path in sorted(before.glob("*/tables/*.csv"))]
        changed = {table: found for table in tables if (found := differences(before / table, after / table))}
        for table, found in changed.items():
            print(table, *found, sep="\n    ")
        for log in sorted(before.glob("*.log")):
            if not (before / log.stem / "tables").exists():
                print(f"{revision} cannot run {log.stem}")
    print(f"{len(changed)} of {len(tables)} tables from {len({table.parts[0] for table in tables})} runs differ")
    return bool(changed) or not tables


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
