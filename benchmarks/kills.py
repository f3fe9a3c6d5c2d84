"""Kill acquisitions at random moments, resume them, and count what was lost: python benchmarks/kills.py [KILLS]"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from acoustolab.store import Archive
from acoustolab.store.journal.records import JOURNAL_NAME, journal_traces

EXPERIMENT = """name: kills
sample: {length: 100 mm, diameter: 50 mm, density: 2.14 g/cm^3, symmetry: vti}
delays: {P: 1 us, S: 2 us}
stages:
""" + "".join(f"  - {{name: s{n}, confining: 1 MPa, differential: {n} MPa}}\n" for n in range(6))
TRACES = 18


def killed_run(folder: Path, seed: int, kills: int) -> tuple[int, int]:
    """One acquisition, killed up to `kills` times; returns the kills that struck and the traces lost."""
    chance, reported, struck, lost = random.Random(seed), {}, 0, 0
    (folder / "experiment.yaml").write_text(EXPERIMENT)
    command = [
        sys.executable,
        "-m",
        "acoustolab.cli",
        "acquire",
        "experiment.yaml",
        "--rig",
        "virtual",
        "-o",
        "out",
        "--no-track",
        "--resume",
    ]
    while True:
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as run:
            assert run.stdout is not None
            printed = ""
            if struck < kills:
                # Counted in lines and not from the start, most of which goes on loading Python.
                printed = "".join(run.stdout.readline() for _ in range(chance.randint(1, 4)))
                time.sleep(chance.uniform(0, 0.25))
                run.kill()
            printed += run.stdout.read()
        kept = {f"{t.shot.stage} {t.shot.mode}": t.checksum for t in journal_traces(folder / "out" / JOURNAL_NAME)}
        for line in (line for line in printed.splitlines() if line.startswith("Saved ")):
            reported.setdefault(line.removeprefix("Saved "), kept.get(line.removeprefix("Saved "), "lost"))
        if (folder / "out/run.h5").exists():
            Archive(folder / "out")
        if run.returncode >= 0:
            break
        struck += 1
    assert run.returncode == 0
    archive = Archive(folder / "out")
    final = {f"{t.shot.stage} {t.shot.mode}": t.checksum for t in archive.stored_traces()}
    lost = sum(final.get(name) != checksum for name, checksum in reported.items())
    assert archive.complete and len(archive.traces) == len(final) == TRACES
    assert archive.table("velocities")["velocity_km_s"].notna().all()
    return struck, lost


if __name__ == "__main__":
    wanted, kills, lost, runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100, 0, 0, 0
    while kills < wanted:
        with tempfile.TemporaryDirectory() as scratch:
            struck, missing = killed_run(Path(scratch), runs, min(8, wanted - kills))
        kills, lost, runs = kills + struck, lost + missing, runs + 1
    print(f"{kills} kills in {runs} acquisitions, each resumed to a complete archive; {lost} saved traces lost")
    sys.exit(bool(lost))
