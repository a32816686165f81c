"""A bandwidth for each side: chosen together ("mmse") or independently ("ind").

Arai and Ichimura (2018) leave their pilot estimates to a supplement. Those here are a
reconstruction, which gives all eight bandwidths of their Table 5. For a kink, where they print
no numbers, every polynomial is one order higher.
"""

from functools import cached_property

import numpy as np

from rdtools.core.arrays import Floats, Mask
from rdtools.core.batch import Batch
from rdtools.core.kernels import EPANECHNIKOV, TRIANGULAR, Kernel
from rdtools.core.local import LocalFit, Window
from rdtools.methods.bandwidths.common import Bandwidths, Settings, widen
from rdtools.methods.bandwidths.imbens_kalyanaraman import Pilot, mse_constant
from rdtools.methods.bandwidths.mmse_criterion import Criterion

_ROUNDING = 1e-13  # size of residuals, relative to the outcome, that are only rounding error


def residual_variance(fit: LocalFit) -> Floats:
    """Kernel-weighted squared residuals over their expectation (Fan and Gijbels 1996, 4.3)."""
    weight = fit.window.weight
    return np.vecdot(weight, fit.residuals[:, 0] ** 2) / np.vecdot(weight, 1 - fit.leverage)


def density_at_cutoff(batch: Batch) -> tuple[Floats, Floats]:
    """f by an Epanechnikov kernel and f'/f by a biweight, each at its normal-reference width."""
    width = 2.34 * batch.sd * batch.n**-0.2
    mass = sum(Window(side, width, EPANECHNIKOV).weight.sum(axis=1) for side in batch.sides)
    density = 0.75 * mass / (batch.n * width)
    density = np.where(density > 0, density, np.nan)
    width = batch.sd * (112 * np.sqrt(np.pi) / batch.n) ** (1 / 7)
    windows = [Window(side, width, EPANECHNIKOV) for side in batch.sides]
    slope = 3.75 * sum(np.vecdot(w.x, w.weight) for w in windows) / (batch.n * width**3)
    return density, slope / density


class Pilots:
    """Estimates of all that the criterion needs. Arrays by side are (reps, 2), left then right.

    Attributes
    ----------
    density, density_slope : f and f'/f at the cutoff.
    leading, following : the coefficients on x**(deriv + 2) and x**(deriv + 3).
    variance : the variance of the outcome at the cutoff.
    exact : the sides whose outcome has no noise, for which these three are zero.
    """

    def __init__(self, batch: Batch, deriv: int = 0, kernel: Kernel = TRIANGULAR) -> None:
        self.batch, self.deriv, self.kernel = batch, deriv, kernel
        self.density, self.density_slope = density_at_cutoff(batch)
        order = deriv + 3
        reach = np.stack([self._pilot_scale(i, order + 1) for i in (0, 1)], axis=1)

        def window_for(power: int) -> Floats:
            width = mse_constant(kernel, order, power) ** (1 / (2 * order + 3)) * reach
            return widen(batch, width, order)

        self.widths = window_for(order - 1), window_for(order)
        by_side = np.stack([self._fit_side(i, order) for i in (0, 1)], axis=2)
        self.exact: Mask = by_side[2] == 0
        self.leading, self.following, self.variance = np.where(self.exact, 0.0, by_side)

    def _pilot_scale(self, i: int, order: int) -> Floats:
        """A pilot bandwidth but for its constant; infinite if the global polynomial is exact."""
        side = self.batch.sides[i]
        fit = LocalFit(Window.whole(side), order)
        residuals = fit.residuals[:, 0] if fit.window.is_full else fit.residuals[:, 0] * side.real
        variance = np.vecdot(residuals, residuals) / (side.count - order - 1)
        ratio = np.sqrt(variance / (self.density * side.count)) / fit.coefficient(order)[:, 0]
        ratio = np.where(ratio != 0, ratio, np.nan)  # zero only if the coefficient overflowed
        return np.where(_is_rounding(variance, fit), np.inf, np.abs(ratio) ** (2 / (2 * order + 1)))

    def _fit_side(self, i: int, order: int) -> Floats:
        side = self.batch.sides[i]
        fit = LocalFit(Window(side, self.widths[1][:, i], self.kernel), order)
        following = fit.coefficient(order)[:, 0]
        fit = LocalFit(Window(side, self.widths[0][:, i], self.kernel), order)
        variance = residual_variance(fit)
        variance = np.where(_is_rounding(variance, fit), 0.0, variance)
        return np.stack([fit.coefficient(order - 1)[:, 0], following, variance])

    @property
    def same_sign(self) -> Mask:
        """Whether the two sides' leading biases can cancel."""
        return np.sign(self.leading).prod(axis=1) > 0

    @cached_property
    def criterion(self) -> Criterion:
        return Criterion.of(
            self.leading, self.following, self.variance, density=self.density,
            density_slope=self.density_slope, n=self.batch.n, kernel=self.kernel, deriv=self.deriv,
        )  # fmt: skip

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Each bandwidth must hold enough rows for the fit, and stops at its side's last row."""
        lowest = [side.needed_distance(self.deriv + 1) for side in self.batch.sides]
        highest = [side.extent for side in self.batch.sides]
        return np.stack(lowest, axis=1), np.stack(highest, axis=1)

    def joint(self) -> Floats:
        """The pair that minimises the criterion."""
        return self._lend_to_exact_side(self.criterion.minimise(*self.bounds))

    def independent(self) -> Floats:
        """Each side's own MSE-optimal bandwidth (footnote 16), for a jump.

        The curvatures are Imbens and Kalyanaraman's (2012): ``leading`` does not give Table 1.
        """
        pilot = Pilot(self.batch)
        curvature = pilot.curvature(2, pilot.pooled_top(3, between_medians=False)).coefficient
        noise = self.variance / (self.batch.n * self.density[:, None])
        h = (mse_constant(self.kernel, 1, 0) * noise / curvature**2) ** 0.2
        return self._lend_to_exact_side(h)

    def _lend_to_exact_side(self, h: Floats) -> Floats:
        """A side without noise has no trade-off, and takes the other's bandwidth."""
        borrowed = np.minimum(h[:, ::-1], self.widths[0])
        return np.where(self.exact, np.where(self.exact[:, ::-1], np.nan, borrowed), h)


def _is_rounding(variance: Floats, fit: LocalFit) -> Mask:
    window = fit.window
    outcome = window.columns[:, 0] if window.is_full else window.columns[:, 0] * window.inside
    size = np.maximum(outcome.max(axis=1), -outcome.min(axis=1))
    return np.sqrt(variance) <= _ROUNDING * size


def joint(batch: Batch, settings: Settings) -> Bandwidths:
    """The selector "mmse"; b = h."""
    h = Pilots(batch, settings.deriv, settings.kernel).joint()
    return Bandwidths(h, h)


def independent(batch: Batch, settings: Settings) -> Bandwidths:
    """The selector "ind"; b = h."""
    h = Pilots(batch, kernel=settings.kernel).independent()
    return Bandwidths(h, h)
