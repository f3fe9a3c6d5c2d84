import pint
import pytest

from acoustolab.lab_config.units import KINDS, USUAL_UNITS


def test_the_table_of_usual_units_agrees_with_pint():
    registry = pint.UnitRegistry()
    for kind, units in USUAL_UNITS.items():
        for unit, factor in units.items():
            assert factor == pytest.approx(registry.Quantity(1, unit).to(KINDS[kind][0]).magnitude, rel=1e-14)
