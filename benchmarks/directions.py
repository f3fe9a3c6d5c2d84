"""The Christoffel equation beside the `christoffel` package (pip install christoffel): python
benchmarks/directions.py
"""

import numpy as np
from christoffel.christoffel import Christoffel
from speed import timed

from acoustolab.instruments.simulated.berea import DENSITY, Block
from acoustolab.physics import christoffel

STIFFNESS, DIRECTIONS = Block.published("load-9").stiffness, np.random.default_rng(0).normal(size=(100_000, 3))


def theirs() -> tuple[np.ndarray, np.ndarray]:
    solver, phase, group = Christoffel(STIFFNESS / 1e9, DENSITY), [], []
    for direction in DIRECTIONS:
        solver.set_direction_cartesian(direction)
        phase.append(solver.get_phase_velocity()[::-1])
        group.append(solver.get_group_velocity()[::-1])
    return 1e3 * np.array(phase), 1e3 * np.array(group)


if __name__ == "__main__":
    (ours, waves), (other, (phase, group)) = (
        timed(lambda: christoffel(STIFFNESS, DENSITY, DIRECTIONS), 3),
        timed(theirs),
    )
    difference = max(np.abs(waves.phase - phase).max(), np.abs(waves.group - group).max())
    print(
        f"100,000 directions: {ours:.3f} s; christoffel {other:.1f} s; {other / ours:.0f} times as fast; "
        f"velocities differ by at most {difference:.1g} m/s"
    )
