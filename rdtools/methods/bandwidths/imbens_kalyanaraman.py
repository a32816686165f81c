"""The selector of Imbens and Kalyanaraman in its editions, and DesJardins and McCall's variant.

All are for the local linear estimate of a jump. They estimate the density and the variances at
the cutoff, then each side's curvature in a window sized by the next derivative.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdtools.core.arrays import Floats, chunks, cross_products, invert, pick, powers
from rdtools.core.batch import Batch
from rdtools.core.kernels import UNIFORM, Kernel, bias_constant, variance_constant
from rdtools.core.local import LocalFit, Window
from rdtools.methods.bandwidths.common import Bandwidths, Settings, both_sides, widen


def mse_constant(kernel: Kernel, order: int, power: int) -> float:
    """C in the optimal bandwidth (C (s+**2 + s-**2) / (n f bias**2))**(1 / (2 order + 3))."""
    variance = (2 * power + 1) * variance_constant(kernel, order, power)
    return variance / (2 * (order + 1 - power) * bias_constant(kernel, order, power) ** 2)


class Curvature(NamedTuple):
    """Each side's top coefficient and its approximate variance: (reps, 2)."""

    coefficient: Floats
    variance: Floats


class Pilot:
    """The density of x and each side's variance of y, in a window of Silverman's width."""

    def __init__(self, batch: Batch, narrowest: Floats | float = 0.0) -> None:
        self.batch = batch
        width = 1.84 * batch.sd * batch.n**-0.2
        inside = sum(side.count_within(width, closed=True) for side in batch.sides)
        self.density: Floats = inside / (2 * batch.n * width)
        self.windows = self._windows(both_sides(np.maximum(width, narrowest)), 0)
        self.variance: Floats = np.stack([w.mean_and_variance()[1] for w in self.windows], axis=1)

    def _windows(self, width: Floats, order: int) -> list[Window]:
        width = widen(self.batch, width, order)
        return [Window(side, width[:, i], UNIFORM) for i, side in enumerate(self.batch.sides)]

    @cached_property
    def medians(self) -> Floats:
        """The distance of each side's median x: (reps, 2)."""
        middles = [
            pick(side.distance, (side.count - 1) // 2) + pick(side.distance, side.count // 2)
            for side in self.batch.sides
        ]
        return np.stack(middles, axis=1) / 2

    def pooled_top(self, order: int, between_medians: bool) -> Floats:
        """The top coefficient of one polynomial across the cutoff, with a jump: (reps, 1)."""
        batch = self.batch
        width = self.medians if between_medians else np.full((batch.reps, 2), np.inf)
        windows = self._windows(width, order // 2)
        scale = np.maximum(*(pick(w.side.distance, w.count - 1) for w in windows))[:, None]
        gram = np.zeros((batch.reps, order + 2, order + 2))
        moments = np.zeros((batch.reps, order + 2, 1))
        for is_right, window in enumerate(windows):
            with_jump = np.eye(order + 2, order + 1, -1)  # the jump's regressor, then the powers
            with_jump[0, 0] = is_right
            for part in chunks(window.width):
                polynomial = powers(window.x[:, part] / scale, order)
                if not window.is_full:
                    polynomial *= window.inside[:, None, part]
                gram += with_jump @ cross_products(polynomial, polynomial) @ with_jump.T
                moments += with_jump @ cross_products(polynomial, window.columns[:, :1, part])
        identified = windows[0].distinct + windows[1].distinct >= order + 2
        return (invert(gram, identified) @ moments)[:, -1] / scale**order

    def separate_top(self, order: int) -> Floats:
        """The top coefficient of a polynomial on each whole side: (reps, 2)."""
        fits = (LocalFit(Window.whole(side), order) for side in self.batch.sides)
        return np.stack([fit.coefficient(order)[:, 0] for fit in fits], axis=1)

    def curvature(self, order: int, next_top: Floats, constant: float | None = None) -> Curvature:
        """Each side's x**order coefficient, in the window that ``next_top`` makes best for it."""
        rows = np.stack([side.count for side in self.batch.sides], axis=1)
        constant = constant or mse_constant(UNIFORM, order, order)
        ratio = constant * self.variance / (self.density[:, None] * rows * next_top**2)
        windows = self._windows(ratio ** (1 / (2 * order + 3)), order)
        top = [LocalFit(window, order).coefficient(order)[:, 0] for window in windows]
        size = np.stack([w.count * w.bandwidth ** (2 * order) for w in windows], axis=1)
        variance = variance_constant(UNIFORM, order, order) * self.variance / size
        return Curvature(np.stack(top, axis=1), variance)

    def bandwidth(self, constant: float, squared_bias: Floats, order: int) -> Floats:
        """The MSE-optimal bandwidth of an order-``order`` fit, on both sides."""
        noise = self.variance.sum(axis=1) / (self.batch.n * self.density)
        return both_sides((constant * noise / squared_bias) ** (1 / (2 * order + 3)))


def _regularised(curvature: Curvature, left_sign: int = -1, penalty: float = 3.0) -> Floats:
    left, right = curvature.coefficient.T
    return (right + left_sign * left) ** 2 + penalty * curvature.variance.sum(axis=1)


def ik2009(batch: Batch, settings: Settings) -> Bandwidths:
    """The working paper's rule. Its floor on the third derivative depends on the data's units."""
    pilot = Pilot(batch)
    rows = np.stack([window.count for window in pilot.windows], axis=1)
    pilot.variance = both_sides((pilot.variance * (rows - 1)).sum(axis=1) / rows.sum(axis=1))
    third_derivative = np.maximum(np.abs(6 * pilot.pooled_top(3, between_medians=True)), 0.1)
    curvature = pilot.curvature(2, third_derivative, constant=3.56**7)
    constant = mse_constant(settings.kernel, 1, 0)
    h = pilot.bandwidth(constant, _regularised(curvature, penalty=1.0), 1)
    return Bandwidths(h, h)


def ik2012(batch: Batch, settings: Settings) -> Bandwidths:
    """The published rule. As in RDHonest, its variances use at least 4 rows at 3 values a side."""
    narrowest = np.maximum(*(side.needed_distance(2) for side in batch.sides))
    pilot = Pilot(batch, narrowest)
    curvature = pilot.curvature(2, pilot.pooled_top(3, between_medians=False))
    h = pilot.bandwidth(mse_constant(settings.kernel, 1, 0), _regularised(curvature), 1)
    return Bandwidths(h, h)


def as_in_cct(batch: Batch, settings: Settings, year: int) -> dict[str, Bandwidths]:
    """The "ik" and "dm" rules as Calonico, Cattaneo and Titiunik extend them to b.

    The 2014 edition is documented in their supplement. The 2013 edition is a reconstruction:
    its separate-side polynomials, and a constant for b that is 3/5 of the right one, were found
    by searching variants against the mean bandwidths printed in their Table 2.
    """
    pilot = Pilot(batch)

    def curvature(order: int) -> Curvature:
        if year == 2013:
            return pilot.curvature(order, pilot.separate_top(order + 1))
        return pilot.curvature(order, pilot.pooled_top(order + 1, between_medians=True))

    second, third = curvature(2), curvature(3)
    for_h = mse_constant(settings.kernel, 1, 0)
    for_b = mse_constant(settings.kernel, 2, 2) * (3 / 5 if year == 2013 else 1)
    return {
        "ik": Bandwidths(
            pilot.bandwidth(for_h, _regularised(second), 1),
            pilot.bandwidth(for_b, _regularised(third, -1 if year == 2013 else 1), 2),
        ),
        "dm": Bandwidths(
            pilot.bandwidth(for_h, (second.coefficient**2).sum(axis=1), 1),
            pilot.bandwidth(for_b, (third.coefficient**2).sum(axis=1), 2),
        ),
    }
