"""At a release: python tests/promises/keep_release.py tests/data/folders-X.tar.xz [COMMAND...]

Uses every command that stores something on a small simulated plug, and packs all that they leave. COMMAND is that
release's `acoustolab`, and by default the installed one.
"""

import json
import signal
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen

sys.path.insert(0, str(Path(__file__).parents[1]))
from labs import COMMAND, write_plug

ACQUISITION = """\
name: acquired
sample: {length: 100 mm, diameter: 50 mm, density: 2.14 g/cm^3, symmetry: isotropic}
stages:
  - {name: s0, confining: 2 MPa}
  - {name: s1, confining: 2 MPa, differential: 2 MPa}
  - {name: s2, confining: 2 MPa, differential: 4 MPa}
  - {name: s3, confining: 2 MPa, differential: 6 MPa}
protocol: {modes: [P3, S31]}
"""
VELOCITIES = "stage,confining (MPa),P3 (km/s),S31 (km/s)\na,5,3.5,2.1\nb,10,3.569,2.142\nc,15,3.637,2.182\n"


def use(command, folder):
    def run(*arguments):
        print(*arguments, flush=True)
        status = subprocess.run([*command, *arguments], cwd=folder, stdout=subprocess.DEVNULL).returncode
        assert status in (0, 3), arguments

    def started(*arguments):
        return subprocess.Popen([*command, *arguments], cwd=folder, stdout=subprocess.PIPE, text=True)

    def reject_in_review(stage, ending):
        with started("review", "run", "--no-browser") as review:
            url = next(line for line in review.stdout if line.startswith("Reviewing at")).split()[2]
            edit = json.dumps({"action": "reject", "stage": stage, "mode": "S32"}).encode()
            urlopen(Request(f"{url}api/edit", edit, {"Content-Type": "application/json"})).close()
            review.send_signal(ending)
            review.communicate()

    def acquire_until(line, *options):
        with started("acquire", "acquire.yaml", "--rig", "virtual", "-o", "stopped", "--no-track", *options) as acquire:
            next(printed for printed in acquire.stdout if printed.startswith(line))
            acquire.terminate()
            acquire.communicate()

    write_plug(folder / "input")
    (folder / "acquire.yaml").write_text(ACQUISITION)
    (folder / "velocities.csv").write_text(VELOCITIES)
    offered = subprocess.run([*command, "--help"], capture_output=True, text=True).stdout.split()
    run("run", "input/experiment.yaml", "-o", "run", "--no-track")
    run("reprocess", "run", "--name", "trial", "--no-track")
    reject_in_review("p15", signal.SIGTERM)
    for kind in ("xlsx", "csv", "mat", "segy"):
        run("export", "run", "--to", kind)
    run("invert", "velocities.csv", "--calibration", "run", "-o", "run")
    run("fit", "velocities.csv", "--density", "2.2 g/cm^3", "-o", "fit")
    if "figure" in offered:
        run("figure", "run", "velocities")
        run("compare", "run", "fit", "-o", "compare")
    reject_in_review("p10", signal.SIGKILL)
    acquire_until("Saved s1 S31")
    acquire_until("Saved s2 S31", "--resume")
    run("qc", "run", "stopped", "-o", "qc")


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, tarfile.open(sys.argv[1], "w:xz", preset=9) as packed:
        use(sys.argv[2:] or COMMAND, Path(scratch))
        packed.add(scratch, ".", filter=without_owner)
