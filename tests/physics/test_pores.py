"""The values are those of bruges 0.5.4 (`smith_gassmann`) and rockphypy 0.0.2 (`EM.PQ`, Berryman's factors)."""

import numpy as np
import pytest

from acoustolab.physics.pores import closing_aspect_ratio, crack_softening, gassmann


def test_gassmann_gives_the_published_codes_value_and_its_limits():
    assert gassmann(12, 37, 2.19, 0.2) == pytest.approx(16.382188)
    assert gassmann(0, 37, 2.19, 0.4) == pytest.approx(1 / (0.4 / 2.19 + 0.6 / 37))
    assert gassmann(12, 37, 37, 0.2) == pytest.approx(37)
    assert np.isnan(gassmann(35, 37, 2.19, 0.2))


def test_penny_cracks_are_the_limit_of_thin_spheroids():
    """In quartz, at α = 1e-5: 4πα/3 times P and Q, and the pressure K / P that takes all their volume."""
    assert crack_softening(37, 44) == pytest.approx((2.076056, 1.683971), rel=1e-4)
    assert closing_aspect_ratio(7.465368e-4, 37, 44) == pytest.approx(1e-5, rel=1e-4)
