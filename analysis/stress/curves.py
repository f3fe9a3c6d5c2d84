"""Rock models that are a curve of velocity against one load, mode by mode. They need no S wave and no stiffness."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import scipy

from ...physics.voigt import Array
from .forward import ReferenceWaves
from .loaded_series import LoadedSeries, kinds_of_load
from .rock_model import ROCK, LoadingData, Parameters, RockModel

#: The errors of a curve's parameters come from steps of this share of each.
STEP = 1e-6


class Curve(RockModel):
    """Each mode's parameters are its least load, which is not fitted, and `count` more."""

    fits_reference = True
    equation: str
    count: int
    #: The stress that sets the curvature is sought between these logarithms of its share of the range of load.
    log_scales: tuple[float, float]

    @abstractmethod
    def velocity(self, load: Array, parameters: Array) -> Array: ...

    @abstractmethod
    def fit_at_scale(self, load: Array, velocity: Array, scale: float) -> Array:
        """The best `count` parameters for loads counted from the least, given the stress that sets the curvature."""

    @property
    def title(self) -> str:
        return f"the {self.key}"

    def why_not(self, data: LoadingData) -> str:
        """One stage more than it has parameters is needed to test it."""
        if len(data.compression) < self.count:
            return f"{self.title} needs {self.count + 1} stages of first loading with a reliable velocity."
        if kinds_of_load(data.compression - data.reference.compression).shape[1] > 1:
            return "a curve needs one kind of load, such as pressure alone, and this test has several."
        if data.resolves_tensor:
            return "a curve for each mode says nothing of other loads, and these modes resolve a whole tensor."
        return ""

    def fit(self, data: LoadingData) -> Parameters:
        load = np.vstack([data.reference.compression, data.compression]) @ data.load_weights
        parameters, velocities = {ROCK: data.load_weights}, np.vstack([data.reference.velocity, data.velocity])
        for mode, velocity in zip(data.reference.modes, velocities.T, strict=True):
            if np.count_nonzero(known := np.isfinite(velocity)) >= self.count:
                parameters[mode] = self._fit_mode(load[known], velocity[known])
        return parameters

    def _fit_mode(self, load: Array, velocity: Array) -> Array:
        def parameters(log_scale: float) -> Array:
            scale = np.exp(log_scale) * np.ptp(load)
            return np.append(load.min(), self.fit_at_scale(load - load.min(), velocity, scale))

        best = scipy.optimize.minimize_scalar(
            lambda log_scale: np.sum((self.velocity(load, parameters(log_scale)) - velocity) ** 2),
            bounds=self.log_scales,
        )
        return parameters(best.x)  # pyright: ignore[reportAttributeAccessIssue]

    def predict(self, parameters: Parameters, reference: ReferenceWaves, compression: Array) -> Array:
        load = compression @ parameters[ROCK]
        return np.transpose(
            [self.velocity(load, parameters[mode]) if mode in parameters else np.nan * load for mode in reference.modes]
        )

    def describe(self, parameters: Parameters) -> str:
        return f"{self.equation}, fitted to each mode by itself."

    def why_no_table(self, series: LoadedSeries) -> str:
        """Labs want a curve's parameters even where it is not ranked."""
        return self.why_not(series.loading_data(series.first_loading))

    def with_errors(self, series: LoadedSeries) -> Iterator[tuple[str, Array, Array, float]]:
        """Each mode with its parameters, the covariance of those that are fitted, and the rms misfit.

        Each velocity's own error is raised to the misfit, and the errors that the stages share are added.
        """
        measured, by_mode = series.measured, self.fit(series.loading_data(series.first_loading))
        load = measured.compression @ series.load_weights
        for mode in (mode for mode in series.modes if mode in by_mode):
            column, parameters = measured.transmission[mode], by_mode[mode]
            known = [stage for stage in (measured.reference, *series.first_loading) if np.isfinite(column.value[stage])]
            if len(known) == self.count:
                continue
            fitted, steps = self.velocity(load[known], parameters), STEP * np.abs(parameters[1:]) + 1e-300
            moves = [self.velocity(load[known], parameters + np.append(0, step)) - fitted for step in np.diag(steps)]
            sizes = np.linalg.norm(moves, axis=1) + 1e-300
            solver = (steps / sizes)[:, None] * np.linalg.pinv(np.transpose(moves) / sizes)
            misfit = fitted - column.value[known]
            own = np.maximum(column.own[known], np.sqrt(misfit @ misfit / (len(known) - self.count)))
            spread = np.column_stack([solver * own, *(solver @ shift[known] for shift in column.shared.values())])
            yield mode, parameters, spread @ spread.T, float(np.sqrt(np.mean(misfit**2)))
