import numpy as np
import pytest
from array_cases import Rock, jacket

from acoustolab.physics import christoffel, vti_stiffness
from acoustolab.physics.fabric import Fabric, Rays, Wave
from acoustolab.physics.fabric_fit import Observed, chance_if_isotropic, fit_fabric

PAIRS = np.transpose(np.triu_indices(12, 1))
PATHS = jacket()[PAIRS[:, 1]] - jacket()[PAIRS[:, 0]]
LENGTHS = np.linalg.norm(PATHS, axis=1)


def observed(velocity, aperture=0.0, error=0.003, paths=PATHS):
    directions, ones = paths / np.linalg.norm(paths, axis=1)[:, None], np.ones(len(paths))
    return Observed(Rays(directions, directions, 0 * ones.astype(int), aperture * ones), velocity, error * ones, ones)


def test_all_three_waves_have_the_christoffel_equations_phase_and_group_velocities():
    c33, c44, epsilon, delta, gamma = 16e6, 5.3e6, 0.2, 0.12, 0.15
    c13 = np.sqrt((c33 - c44) * (c33 * (1 + 2 * delta) - c44)) - c44
    stiffness = vti_stiffness(c11=c33 * (1 + 2 * epsilon), c33=c33, c13=c13, c44=c44, c66=c44 * (1 + 2 * gamma))
    fabric = Fabric(np.sqrt(c33), np.sqrt(c44), epsilon, delta, gamma)
    for angle in np.radians([7, 33, 58, 84]):
        waves = christoffel(stiffness, 1.0, [np.sin(angle), 0, np.cos(angle)])
        sh = int(np.argmax(np.abs(waves.polarisation[:, 1])))
        for wave, index in {Wave.P: 0, Wave.SH: sh, Wave.SV: 3 - sh}.items():
            ray = waves.group[index]
            assert fabric.phase_velocity(wave, angle) == pytest.approx(waves.phase[index], rel=1e-12)
            assert fabric.group_velocity(wave, np.arctan2(ray[0], ray[2])) == pytest.approx(
                np.linalg.norm(ray), rel=1e-6
            )


@pytest.mark.parametrize("is_wide", [False, True])
def test_small_sensors_are_fitted_by_group_velocity_and_wide_ones_by_phase_velocity(is_wide):
    rock = Rock(4200, 0.28, 0.02, 52, 200)
    velocity = rock.phase_velocity(PATHS / LENGTHS[:, None]) if is_wide else LENGTHS / rock.traveltimes(PATHS)
    right, wrong = (
        fit_fabric(observed(velocity, aperture))[0].fabric for aperture in ((0.5, 0.05) if is_wide else (0.05, 0.5))
    )
    assert (right.epsilon, right.delta) == pytest.approx((0.28, 0.02), abs=0.004)
    assert abs(rock.axis @ right.axis) > np.cos(np.radians(0.1))
    assert abs(wrong.delta - 0.02) > 0.05


def test_a_tenth_of_the_paths_may_be_wrong():
    rock, random = Rock(4200, 0.15, 0.1, 35, 70), np.random.default_rng(0)
    velocity = LENGTHS / rock.traveltimes(PATHS) * random.normal(1, 0.003, len(PATHS))
    velocity[::10] *= 0.9
    fit = fit_fabric(observed(velocity))[0]
    assert np.flatnonzero(~fit.used).tolist() == list(range(0, len(PATHS), 10))
    assert fit.fabric.epsilon == pytest.approx(0.15, abs=3 * np.sqrt(fit.covariance[2, 2]))


@pytest.mark.slow
@pytest.mark.parametrize("stated", [0.001, 0.01])
def test_an_isotropic_rock_seldom_seems_to_need_anisotropy_even_if_its_errors_are_understated(stated):
    random = np.random.default_rng(1)
    fits = (fit_fabric(observed(random.normal(4000, 40, len(PATHS)), error=stated))[0] for _ in range(100))
    assert sum(chance_if_isotropic(fit) < 0.02 for fit in fits) <= 5


@pytest.mark.slow
def test_the_error_of_epsilon_is_its_scatter():
    rock, random = Rock(4200, 0.15, 0.1, 35, 70), np.random.default_rng(2)
    fits = [
        fit_fabric(observed(LENGTHS / rock.traveltimes(PATHS) * random.normal(1, 0.005, len(PATHS)), error=0.005))[0]
        for _ in range(60)
    ]
    assert np.std([(fit.fabric.epsilon - 0.15) / np.sqrt(fit.covariance[2, 2]) for fit in fits]) == pytest.approx(
        1, abs=0.25
    )
