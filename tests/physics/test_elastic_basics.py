import numpy as np
import pytest

from acoustolab import physics
from acoustolab.physics.least_squares import Estimator, resolved_space, simplest_combinations

TABLE_1 = {
    "P1": 2450,
    "S13": 1630,
    "S12": 1770,
    "P2": 2450,
    "S23": 1630,
    "S21": 1760,
    "P3": 2300,
    "S32": 1640,
    "S31": 1620,
}
BEREA = physics.stiffness_from_velocities(2140, TABLE_1 | {"PPnmo1": 2300 * 1.08**0.5}, "vti")
OFFSETS = np.linspace(0.04, 0.16, 5)


def test_unloaded_berea_has_the_recomputed_stiffness():
    found = [BEREA[i, j] / 1e9 for i, j in ((0, 0), (0, 1), (0, 2), (2, 2), (3, 3), (5, 5))]
    assert found == pytest.approx([12.845, -0.488, 0.385, 11.321, 5.686, 6.667], abs=6e-4)


def test_constants_that_no_velocity_gives_are_nan():
    c = physics.stiffness_from_velocities(2140, {"P3": 2300, "S31": 1620}, "orthorhombic")
    assert np.isfinite([c[2, 2], c[4, 4]]).all()
    assert np.isnan([c[0, 0], c[3, 3], c[5, 5], c[0, 2], c[0, 1]]).all()


def test_both_methods_return_the_parameters_of_an_exact_medium():
    c = physics.orthorhombic_stiffness(c11=12, c22=20, c33=11, c44=5, c55=4, c66=6, c12=2, c13=3.2, c23=3.5)
    p = physics.tsvankin_parameters(c)
    v = {"P1": 12, "P2": 20, "P3": 11, "S32": 5, "S31": 4, "S12": 6, "S21": 6, "SHnmo1": 6, "SHnmo2": 6}
    for plane, shear in (("1", 5), ("2", 4)):
        v[f"PPnmo{plane}"] = 11 * (1 + 2 * p[f"delta{plane}"])
        v[f"SVnmo{plane}"] = shear + 22 * (p[f"epsilon{plane}"] - p[f"delta{plane}"])
    for method in (1, 2):
        for name, value in physics.measured_anisotropy({mode: m**0.5 for mode, m in v.items()}, method).items():
            assert value == pytest.approx(p[name])


def test_the_ellipse_takes_the_x1_velocity_at_azimuth_zero():
    assert physics.nmo_ellipse(np.radians([0, 90, 45]), 2.0, 3.0) == pytest.approx([2, 3, (2 / (1 / 4 + 1 / 9)) ** 0.5])


@pytest.mark.parametrize("azimuth", [0, 0.6, np.pi / 2])
def test_an_isotropic_reflection_is_a_hyperbola(azimuth):
    c = physics.isotropic_stiffness(9e6, 3e6)
    assert physics.reflection_times(c, 1, 0.15, OFFSETS, azimuth, "PP") == pytest.approx(
        np.hypot(0.3, OFFSETS) / 3000, rel=1e-6
    )


def test_a_converted_wave_takes_the_quickest_path():
    point = np.linspace(0, 0.16, 20001)
    fermat = [np.min(np.hypot(0.15, point) / 3000 + np.hypot(0.15, x - point) / 1500) for x in OFFSETS]
    assert physics.reflection_times(
        physics.isotropic_stiffness(9e6, 2.25e6), 1, 0.15, OFFSETS, 0, "PS"
    ) == pytest.approx(fermat, rel=1e-6)


def test_dix_gives_the_shear_velocity_of_an_isotropic_layer():
    t0, velocity = physics.sv_from_dix(0.3 / 3000, 3000, 0.15 / 3000 + 0.15 / 1500, (3000 * 1500) ** 0.5)
    assert (t0, velocity) == pytest.approx((0.3 / 1500, 1500))


def test_a_poisson_solid_has_its_textbook_moduli():
    moduli = physics.dynamic_moduli(2000, 3**0.5 * 2000, 2000)
    assert [moduli[name] for name in ("G", "K", "E", "nu")] == pytest.approx([8e9, 40e9 / 3, 20e9, 0.25])


def test_an_unstable_stiffness_is_refused_by_name():
    with pytest.raises(physics.UnstableStiffnessError, match="not positive definite"):
        physics.hooke_strain(physics.isotropic_stiffness(1.0, 0.9), np.ones(6))


def test_the_estimator_is_generalised_least_squares():
    random = np.random.default_rng(0)
    design, own, shared, data = (
        random.normal(size=(12, 3)),
        random.uniform(1, 2, 12),
        random.normal(size=(12, 2)),
        random.normal(size=12),
    )
    weight = np.linalg.inv(np.diag(own**2) + shared @ shared.T)
    covariance = np.linalg.inv(design.T @ weight @ design)
    residual = data - design @ covariance @ design.T @ weight @ data
    estimator = Estimator.of(design, own, shared)
    assert estimator.matrix == pytest.approx(covariance @ design.T @ weight)
    assert estimator.covariance(own, shared) == pytest.approx(covariance)
    assert estimator.chi_square(data) == pytest.approx(residual @ weight @ residual)


def test_hydrostatic_rows_resolve_two_combinations():
    rows = np.array([[1, 2, 0], [0.5, 0, -0.5], [0.5, 0, -0.5]])
    assert simplest_combinations(resolved_space(rows)) == pytest.approx(np.array([[1, 0, -1], [0, 1, 0.5]]))
