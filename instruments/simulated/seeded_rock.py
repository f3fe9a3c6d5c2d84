"""A simulated rock with known third-order constants, or a known pressure curve, that may crack and break."""

import math

import numpy as np

from ...lab_config import Experiment
from ..interfaces import Clock
from .berea import MODES, Block
from .pulses import Array
from .rock import Rock


class SeededRock(Rock):
    """Isotropic under the first stage's load, from which its constants count. The same seed gives the same rock.

    Velocities are those of Hughes and Kelly (1953), Physical Review 92, 1145, eq. 12, and share no code with the fit.
    """

    def __init__(self, experiment: Experiment, clock: Clock, seed: int) -> None:
        super().__init__(experiment, clock)
        self.chance = chance = np.random.default_rng(seed)
        sample = experiment.one_sample
        self.origin = np.array(experiment.stages[0].effective())
        vp = chance.uniform(2800, 4800)
        self.mu = sample.density * (vp / chance.uniform(1.55, 1.8)) ** 2
        self.lame = sample.density * vp**2 - 2 * self.mu
        # In the proportions of sandstones, and such that 30 MPa along a P wave speeds it up by 2 to 10%.
        young = self.mu * (3 * self.lame + 2 * self.mu) / (self.lame + self.mu)
        c111 = -2 * chance.uniform(0.02, 0.10) * sample.density * vp**2 * young / 30e6
        #: c111, c112 and c123, in Pa.
        self.constants = c111 * np.array([1, chance.uniform(0.1, 0.35), chance.uniform(-0.1, 0.15)])
        #: Open cracks slow every wave by this share at the first stage, and close over this stress (Pa).
        self.deficit, self.closing = 0.0, 1.0
        #: New cracks open from this share of the strength, and at the peak slow a P wave across the load by the second.
        self.onset, self.damage = chance.uniform(0.4, 0.75), chance.uniform(0.05, 0.25)

    def _strain(self, compression: Array) -> Array:
        stress = self.origin - compression
        return (stress - self.lame / (3 * self.lame + 2 * self.mu) * stress.sum()) / (2 * self.mu)

    @property
    def shortening(self) -> float:
        return -float(self._strain(self.compression + self.origin)[2])

    def _modulus(self, mode: str, strain: Array) -> float:
        """The unstrained density times the velocity squared."""
        c111, c112, c123 = self.constants
        ell, m, n = c112 / 2, (c111 - c112) / 4, (c111 - 3 * c112 + 2 * c123) / 2
        lame, mu, volume, along = self.lame, self.mu, strain.sum(), strain[int(mode[1]) - 1]
        if mode[0] == "P":
            return lame + 2 * mu + (2 * ell + lame) * volume + (4 * m + 4 * lame + 10 * mu) * along
        motion = strain[int(mode[2]) - 1]
        return mu + (lame + m) * volume + 4 * mu * along + 2 * mu * motion - n / 2 * (volume - along - motion)

    def _cracked(self, mode: str) -> float:
        """The share by which new cracks slow a mode. They lie along the load, and a wave that is all along it feels
        them least."""
        progress = max(np.ptp(self.peak) / self.strength - self.onset, 0) / (1 - self.onset)
        axis, axes = str(np.argmax(self.peak) + 1), mode[1:]
        exposure = {"S": 0.5, "P": 0.15}[mode[0]] if axis in axes else 1.0
        return self.damage * exposure * min(progress, 1.0) ** 2

    def block(self) -> Block:
        self._creep()
        felt, sample = self.compression - self.unfelt, self.experiment.one_sample
        strain = self._strain(felt)
        still_open = self.deficit * math.exp(-max((felt - self.origin).mean(), 0) / self.closing)
        velocity = {
            mode: math.sqrt(self._modulus(mode, strain) / sample.density) * (1 - self._cracked(mode) - still_open)
            for mode in MODES
        }
        x1, x2, x3 = np.array(sample.extent) * (1 + self._strain(felt + self.origin))
        delays = {key: points[0].delay for key, points in self.experiment.delays.items()}
        return Block(velocity, (0.0, 0.0), (x1, x2, x3), delays)
