import numpy as np
import pytest
from traces import Stock, random_example

from acoustolab.processing.onset_model.inputs import resampled
from acoustolab.processing.onset_model.probability import OnsetProbability
from acoustolab.processing.onset_model.unet import WEIGHTS, answers


def test_the_shipped_weights_are_small_and_fit_what_the_training_generator_makes():
    """It fails if the inputs or the layers are changed without `make model`."""
    random = np.random.default_rng(1)
    stock = Stock(random, 60)
    examples = [each for each in (random_example(random, stock, 512) for _ in range(200)) if np.isfinite(each.onset)]
    odds, _ = answers(np.array([each.shown for each in examples]))
    onset, period = np.array([(each.onset, each.period) for each in examples]).T
    assert np.mean(np.abs(odds.argmax(axis=1) - onset) < period / 4) > 0.75
    assert WEIGHTS.stat().st_size < 2e6


@pytest.mark.parametrize("step", [0.3, 1, 4])
def test_resampling_keeps_a_line_where_it_is_and_a_gap_a_gap(step):
    line = np.where((np.arange(100) < 60), np.arange(100.0), np.nan)
    assert resampled(line, np.array([10.25, 33.5, 80]), step) == pytest.approx([10.25, 33.5, np.nan], nan_ok=True)


def test_peaks_have_the_chance_and_the_width_of_their_own_part():
    times = np.arange(0, 10, 0.005)

    def bell(centre, width):
        return np.exp(-0.5 * ((times - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi)) * 0.005

    first, second = OnsetProbability(times, 0.3 * bell(4, 0.02) + 0.6 * bell(4.5, 0.05), np.ones(len(times))).peaks(2)
    assert (first.time, first.error, first.chance) == pytest.approx((4.5, 0.05, 0.6), abs=0.002)
    assert (second.time, second.error, second.chance) == pytest.approx((4, 0.02, 0.3), abs=0.002)
