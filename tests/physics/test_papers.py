"""Published and independently recomputed values. Units here: GPa, km/s, g/cm³."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acoustolab import physics as p
from acoustolab.instruments.simulated.berea import MODES, PUBLISHED, Block
from acoustolab.lab_config.modes import parse_mode
from acoustolab.physics.acoustoelasticity import prestress_term, toe_sensitivity, variant_term
from acoustolab.physics.least_squares import Estimator
from acoustolab.physics.voigt import INDEX, full_tensor, wave_strain

PUBLISHED_A = p.vti_stiffness(c11=12.80, c33=11.30, c13=0.40, c44=5.68, c66=6.62)
TABLE_1_A = p.stiffness_from_velocities(
    2.14, dict(zip(MODES, PUBLISHED["initial"][1], strict=True)) | {"PPnmo1": 2.3 * 1.08**0.5}, "vti"
)
MEAN_TOE = p.isotropic_toe(-13904, 533, 481)
N, U = (np.array([getattr(parse_mode(mode), part) for mode in MODES]) for part in ("direction", "polarisation"))
LOADS = {"load-3": 3e-3, "load-6": 6e-3, "load-9": 9e-3}
seeds = st.integers(0, 10**6)


def uniaxial(load):
    return p.stress_from_compression([[0, load, 0]])


def random_rock(seed):
    random = np.random.default_rng(seed)
    shake = random.normal(0, 0.4, (6, 6))
    toe = np.tensordot(random.normal(0, 3000, 56), p.toe_basis("triclinic")[1], 1)
    return (
        p.isotropic_stiffness(20, 7) + shake + shake.T,
        toe,
        random.normal(0, 0.003, 6),
        p.rotation_about(random.normal(size=3), random.uniform(0, 6)),
        random,
    )


@pytest.mark.parametrize(
    ("stage", "published", "recomputed", "sigma", "delta1", "rms"),
    [
        ("load-3", (-15364, 1289, 233), (-15129, 1418, 275), (1165, 806, 1427), 0.25, 0.038),
        ("load-6", (-14252, 287, 800), (-14147, 363, 820), (611, 405, 720), 0.58, 0.050),
        ("load-9", (-12543, 49, 182), (-12480, 106, 194), (420, 271, 480), 1.19, 0.054),
    ],
)
def test_sarkars_unweighted_constants_their_errors_and_what_they_miss(stage, published, recomputed, sigma, delta1, rms):
    velocity, stress = np.array(PUBLISHED[stage][1]), uniaxial(LOADS[stage])
    for a, expected in ((PUBLISHED_A, published), (TABLE_1_A, recomputed)):
        design = toe_sensitivity(p.toe_basis("isotropic")[1], p.hooke_strain(a, stress), N, U)[0]
        start = np.einsum("ma,ab,mb->m", wave_strain(N, U), a, wave_strain(N, U)) + prestress_term(stress, N)[0]
        estimator = Estimator.of(design, np.ones(9))
        assert estimator.matrix @ (2.14 * velocity**2 - start) == pytest.approx(expected, abs=3)
    # The reference errors hold for 0.02 km/s in the unloaded stage as well as in the loaded one.
    errors = 2 * 2.14 * 0.02 * np.hypot(velocity, PUBLISHED["initial"][1])
    assert np.sqrt(np.diag(estimator.covariance(errors))) == pytest.approx(sigma, rel=0.01)
    assert np.sqrt(np.mean((np.sqrt((start + design @ recomputed) / 2.14) - velocity) ** 2)) == pytest.approx(
        rms, abs=0.002
    )
    strained = PUBLISHED_A + p.stiffness_change(MEAN_TOE, p.hooke_strain(PUBLISHED_A, stress[0]))
    assert p.tsvankin_parameters(strained)["delta1"] == pytest.approx(delta1, abs=0.012)


def test_kp_ks_and_the_weak_limit():
    assert p.stress_coefficients(PUBLISHED_A, MEAN_TOE) == pytest.approx((-638.8, -320.0), abs=0.1)
    rock, stress = p.isotropic_stiffness(12, 5), np.array([1, -3, 2, 0, 0, 0]) * 1e-6
    exact = p.tsvankin_parameters(rock + p.stiffness_change(MEAN_TOE, p.hooke_strain(rock, stress)))
    assert p.weak_anisotropy(rock, MEAN_TOE, stress) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    ("stage", "apparent"), [("initial", 0.046), ("load-3", 0.170), ("load-6", 0.227), ("load-9", 0.347)]
)
def test_the_hyperbolas_bias_and_its_correction(stage, apparent):
    block, offsets = Block.published(stage), np.linspace(0.04, 0.16, 5)
    v, plain = block.velocity, p.best_hyperbola(offsets, block.reflection_times("PP", 90, offsets))[1]
    assert ((plain / v["P3"]) ** 2 - 1) / 2 == pytest.approx(apparent, abs=0.002)
    assert p.corrected_nmo(plain, v["P3"], v["P2"], v["S32"], 0.152, offsets) == pytest.approx(
        v["P3"] * (1 + 2 * block.delta[0]) ** 0.5, abs=0.1
    )


def test_the_groups_leave_the_published_numbers_of_constants():
    counts = {"triclinic": 56, "monoclinic": 32, "orthorhombic": 20, "hexagonal": 10, "transverse": 9, "isotropic": 3}
    assert {name: len(p.toe_basis(name)[0]) for name in counts} == counts
    names, basis = p.toe_basis("isotropic")
    assert names == ("c111", "c112", "c123")
    assert np.tensordot([-13904, 533, 481], basis, 1) == pytest.approx(MEAN_TOE)
    # Eq. 39, corrected: under volumetric strain ΔC12 is C123 + 2 C112.
    assert p.stiffness_change(MEAN_TOE, [1, 1, 1, 0, 0, 0])[0, 1] == pytest.approx(481 + 2 * 533)


def toe_of(symmetry):
    basis = p.toe_basis(symmetry)[1]
    return np.tensordot(np.random.default_rng(1).normal(size=len(basis)), basis, 1)


def test_the_hexagonal_tensor_obeys_equations_15_to_23():
    tensor = toe_of("hexagonal")
    c = lambda name: tensor[tuple(int(digit) - 1 for digit in str(name))]  # noqa: E731
    left = [c(n) for n in (112, 122, 222, 223, 233, 123, 244, 155, 255, 355)]
    right = [
        c(111) - c(166) - 3 * c(266),
        c(111) - 2 * c(166) - 2 * c(266),
        c(111) + c(166) - c(266),
        c(113),
        c(133),
        c(113) - 2 * c(366),
        c(155),
        c(144) + 2 * c(456),
        c(144),
        c(344),
    ]
    assert left == pytest.approx(right)


@pytest.mark.parametrize(
    ("toe", "strain", "expected"),
    [
        ("isotropic", "111000", "isotropic"),
        ("isotropic", "001000", "transverse"),
        ("isotropic", "124000", "orthorhombic"),
        ("isotropic", "124531", "orthorhombic"),
        ("hexagonal", "111000", "transverse"),
        ("hexagonal", "001000", "transverse"),
        ("hexagonal", "100000", "orthorhombic"),
        ("hexagonal", "124030", "monoclinic"),
        ("hexagonal", "124530", "triclinic"),
        ("transverse", "124003", "orthorhombic"),
        ("orthorhombic", "124000", "orthorhombic"),
        ("orthorhombic", "124003", "monoclinic"),
        ("orthorhombic", "124530", "triclinic"),
        ("monoclinic", "124003", "monoclinic"),
        ("monoclinic", "124500", "triclinic"),
        ("triclinic", "111000", "triclinic"),
    ],
)
def test_the_strained_mediums_symmetry_in_any_orientation(toe, strain, expected):
    change, turn = p.stiffness_change(toe_of(toe), [int(digit) for digit in strain]), p.rotation_about([1, 2, 3], 0.7)
    found = p.symmetry_of(p.rotate(change, turn))
    assert found.name == expected
    if expected == "transverse":
        assert abs(found.axes[0] @ turn[:, 2]) == pytest.approx(1)


def test_rasolofosaons_table():
    expected = [
        (0.04, -0.03),
        (1.19, 0.28),
        (-0.07, -0.09),
        (9.69, 2.46),
        (274.88, 77.48),
        (734.67, 134.18),
        (40.74, 11.20),
        (28.43, 5.57),
        (5.75, -3.67),
        (14.99, -8.70),
        (-8.96, -9.45),
    ]
    assert np.array([p.anisotropy_coefficients(*material) for material in p.MATERIALS.values()]) * 1e9 == pytest.approx(
        np.array(expected), abs=0.006
    )
    assert p.convert_toe([1, 10, 100], "murnaghan", "brugger") == pytest.approx([42, 2, 82])
    assert p.convert_toe([1, 10, 100], "landau", "brugger") == pytest.approx([262, 220, 200])


@pytest.mark.parametrize("material", p.MATERIALS.values())
def test_thurston_bruggers_derivatives_give_a_p_and_b_s_and_ellipses(material):
    c33, (x, y, z) = material.bulk + 4 * material.shear / 3, np.eye(3)
    rock, toe = (
        p.isotropic_stiffness(c33, material.shear),
        p.isotropic_toe(*p.convert_toe(material.murnaghan, "murnaghan", "brugger")),
    )
    slope = lambda n, u: -p.thurston_brugger(rock, toe, n, u, z)  # noqa: E731
    found = (slope(z, z) - slope(x, x)) / (2 * c33), (slope(x, z) - slope(x, y)) / (2 * material.shear)
    assert found == pytest.approx(p.anisotropy_coefficients(*material), rel=1e-9, abs=0)
    strained = rock + p.stiffness_change(toe, p.hooke_strain(rock, [1e3, -2e3, 3e3, 0, 0, 0]))
    assert max(map(abs, p.anellipticity(strained).values())) < 0.01 * abs(p.tsvankin_parameters(strained)["epsilon1"])


def slownesses(moduli, first, second, degrees=np.arange(91)):  # noqa: B008
    normals = np.outer(np.sin(np.radians(degrees)), np.eye(3)[first]) + np.outer(
        np.cos(np.radians(degrees)), np.eye(3)[second]
    )
    return (normals / p.christoffel(moduli, 1, normals).phase[:, :1]).T[[first, second]]


@pytest.mark.parametrize(
    ("a55", "expected"), [(0.91, (6.986, 2.641, 5.527)), (0.5, (6.990, 3.468, 5.526)), (2.0, (6.972, 0.430, 5.530))]
)
def test_miller_and_spencers_moduli(a55, expected):
    shale = p.vti_stiffness(c11=6.986, c33=5.527, c13=2.641, c44=0.91, c66=1.5)
    assert p.ti_moduli(*slownesses(shale, 0, 2), a55) == pytest.approx(expected, abs=0.0006)


def test_the_fractured_tiv_medium_and_its_inversion():
    background = p.vti_stiffness(c11=7.0, c33=5.5, c13=2.5, c44=1.0, c66=2.0)
    a = p.FracturedTiv(background, 0.10, 0.25, 0.20).moduli
    assert a == pytest.approx(
        p.orthorhombic_stiffness(c11=6.3, c12=2.7, c13=2.25, c22=6.871, c23=2.393, c33=5.411, c44=1, c55=0.8, c66=1.5),
        abs=5e-4,
    )
    found = p.invert_fractured_tiv(slownesses(a, 0, 2), slownesses(a, 1, 2), slownesses(a, 0, 1), 0.8, 1.0)
    assert (found.normal, found.horizontal, found.vertical) == pytest.approx((0.10, 0.25, 0.20))
    assert found.background == pytest.approx(background)
    with pytest.raises(ValueError, match="no fractures"):
        p.invert_fractured_tiv(
            slownesses(background, 0, 2), slownesses(background, 1, 2), slownesses(background, 0, 1), 1.0, 1.0
        )


def test_a_traveltime_scan_gives_the_moduli():
    shale, offsets, depths = (
        p.vti_stiffness(c11=7.0, c33=5.5, c13=2.5, c44=1.0, c66=2.0),
        np.linspace(0, 3, 121),
        np.array([0.98, 1, 1.02]),
    )
    times = np.column_stack([p.reflection_times(shale, 1, depth / 2, offsets, 0, "PP") for depth in depths])
    assert p.ti_moduli(*p.slownesses_from_scan(times, offsets, depths), 1.0) == pytest.approx((7.0, 2.5, 5.5), abs=0.01)


def test_sripanichs_example_and_christoffel_matrix():
    xi = p.vti_stiffness(c11=30.12, c33=21.68, c13=3.28, c44=6.26, c66=8)
    assert [p.tsvankin_parameters(xi)[name] for name in ("epsilon2", "delta2")] == pytest.approx(
        [0.19, -0.22], abs=0.005
    )
    stress, (k1, k3) = np.array([-0.36, -0.4, -0.38, 0, 0.4 / 15, 0]), (0.6, 0.8)
    added = stress[0] * k1**2 + 2 * k1 * k3 * stress[4] + stress[2] * k3**2
    b = np.array(
        [[30.12 * k1**2 + 6.26 * k3**2 + added, 9.54 * k1 * k3], [9.54 * k1 * k3, 6.26 * k1**2 + 21.68 * k3**2 + added]]
    )
    assert p.christoffel(xi, 2, [k1, 0, k3], stress).phase[0] == pytest.approx(np.sqrt(np.linalg.eigvalsh(b)[1] / 2))


@given(seeds)
def test_pressure_derivatives_are_equation_26_and_meet_toe_under_pressure(seed):
    rock, toe, stress, _, _ = random_rock(seed)
    derivatives, pressure = p.pressure_derivatives(rock, toe), -stress[:3].mean()
    g, t, d, e = full_tensor(derivatives), stress[INDEX] + pressure * np.eye(3), np.eye(3), np.einsum
    expected = g * pressure + pressure * (e("ik,jl->ijkl", d, d) + e("il,jk->ijkl", d, d) - e("ij,kl->ijkl", d, d))
    expected += (e("ij,kl->ijkl", t, d) + e("kl,ij->ijkl", t, d)) / 2 - sum(
        e(f"{pair}->ijkl", t, d) for pair in ("ik,jl", "jk,il", "il,jk", "jl,ik")
    ) / 2
    expected -= sum(e(f"{pair}->ijkl", g, t) for pair in ("mjkl,mi", "imkl,mj", "ijml,mk", "ijkm,ml")) / 4
    assert full_tensor(p.pressure_stiffness_change(derivatives, stress)) == pytest.approx(expected)
    squeeze = np.array([-1e-3] * 3 + [0] * 3)
    upsilon = p.prestressed_tensors(rock + p.pressure_stiffness_change(derivatives, squeeze), squeeze)[1]
    assert upsilon == pytest.approx(full_tensor(rock + p.stiffness_change(toe, p.hooke_strain(rock, squeeze))))


def test_equation_40():
    g, (t1, t2, t3), pressure = (
        p.orthorhombic_stiffness(c11=3, c22=4, c33=5, c44=6, c55=7, c66=8, c12=9, c13=10, c23=11),
        (0.3, -0.1, -0.2),
        2,
    )
    change = p.pressure_stiffness_change(g, [t1 - pressure, t2 - pressure, t3 - pressure, 0, 0, 0])
    assert [change[0, 0], change[0, 1], change[3, 3]] == pytest.approx(
        [4 * (pressure - t1), 8 * (pressure - (t1 + t2) / 2), 7 * (pressure + t1 / 2)]
    )


@given(seeds)
def test_nothing_depends_on_the_frame_and_forward_then_inverse_returns(seed):
    rock, toe, stress, turn, random = random_rock(seed)

    def solve(c, t, s, n):
        return p.christoffel(c + p.stiffness_change(t, p.hooke_strain(c, s)) / 10, 2, n, s)

    normal = random.normal(size=3)
    before, after = (
        solve(rock, toe, stress, normal),
        solve(*(p.rotate(x, turn) for x in (rock, toe, stress)), turn @ normal),
    )
    assert after.phase == pytest.approx(before.phase)
    assert after.group == pytest.approx(before.group @ turn.T)
    assert before.group @ normal == pytest.approx(before.phase * np.linalg.norm(normal))
    strain = p.nonlinear_strain(rock, toe / 10, stress)
    assert (rock + p.stiffness_change(toe / 10, strain) / 2) @ strain == pytest.approx(stress)
    constants = random.normal(size=3)
    assert p.convert_toe(p.convert_toe(constants, "landau", "murnaghan"), "murnaghan", "landau") == pytest.approx(
        constants
    )


def test_group_velocity_is_the_gradient_of_frequency_and_the_kernel_agrees():
    rock, _, stress, _, random = random_rock(0)
    k = random.normal(size=(6000, 3))
    many, few = p.christoffel(rock, 2, k, 100 * stress), p.christoffel(rock, 2, k[:50], 100 * stress)
    assert many.group[:50] == pytest.approx(few.group)
    assert np.abs(np.sum(many.polarisation[:50] * few.polarisation, axis=2)) == pytest.approx(1)
    frequency = lambda k: p.christoffel(rock, 2, k, 100 * stress).phase * np.linalg.norm(k)  # noqa: E731
    assert (
        pytest.approx(few.group[0], abs=1e-4)
        == np.array([frequency(k[0] + 1e-6 * step) - frequency(k[0]) for step in np.eye(3)]).T / 1e-6
    )
    assert p.christoffel(p.isotropic_stiffness(9, 4), 1, k).phase == pytest.approx(np.tile([3, 2, 2], (6000, 1)))


def test_the_gradients_variant_is_equation_11_to_first_order():
    stress = uniaxial(1e-5)
    strain = p.hooke_strain(PUBLISHED_A, stress)
    f = 1 + strain[0, :3]
    modulus = np.einsum("ma,ab,mb->m", wave_strain(N, U), PUBLISHED_A, wave_strain(N, U))
    exact = modulus * (N @ f) ** 2 * (U @ f) ** 2 + f.prod() * prestress_term(stress, N)[0]
    assert variant_term("gradients", modulus, stress, strain, N, U)[0] == pytest.approx(exact - modulus, rel=1e-4)


@pytest.mark.parametrize(
    "use",
    [
        lambda c: p.christoffel(c, 1, [0, 0, 1]),
        lambda c: p.cracked_stiffness(c, [0, 0, 0]),
        lambda c: p.pressure_derivatives(c, MEAN_TOE),
    ],
)
def test_an_unstable_stiffness_is_refused_everywhere(use):
    with pytest.raises(p.UnstableStiffnessError):
        use(p.isotropic_stiffness(1, 0.9))
