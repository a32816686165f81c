"""The ten selectors of rdrobust (Calonico, Cattaneo and Farrell 2020).

Each minimises an estimated MSE in three stages. A fit at d estimates the bias of the fit at b,
which estimates the bias of the fit at h. All variances come from one pilot bandwidth v.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdtools.core.arrays import Floats, Ints, Mask, by_side, integer_power, pick
from rdtools.core.batch import Batch
from rdtools.core.covariates import adjust
from rdtools.core.local import LocalFit, Window
from rdtools.core.variances import count_clusters, covariance
from rdtools.methods.bandwidths.common import Bandwidths, Settings, both_sides, widen

MASS_POINT_SHARE = 0.2  # of a side's rows that repeat a value of x
_FEWEST_PILOT_VALUES = 10  # distinct x in a pilot window when there are mass points
_JUST_PAST = 1 + 2.0**-26  # gives the row on the edge a positive weight

PLUG_IN_RULES = tuple(
    goal + form for goal in ("mse", "cer") for form in ("rd", "two", "sum", "comb1", "comb2")
)


def plug_in(batch: Batch, settings: Settings, rule: str) -> Bandwidths:
    """Bandwidths by one of ``PLUG_IN_RULES``."""
    goal, form = rule[:3], rule[3:]
    stages = _Stages(batch, settings)
    if form == "comb1":
        h, b = np.minimum(stages.run("rd"), stages.run("sum"))
    elif form == "comb2":
        h, b = np.median([stages.run(each) for each in ("rd", "sum", "two")], axis=0)
    else:
        h, b = stages.run(form)
    if goal == "cer":  # the rate that minimises the robust interval's coverage error
        p = settings.p
        h = h * _independent_units(batch)[:, None] ** (-p / ((3 + p) * (3 + 2 * p)))
    return Bandwidths(h, b, windows=stages.bias_windows)


def _independent_units(batch: Batch) -> Floats:
    if batch.left.cluster is None:
        return np.full(batch.reps, float(batch.n))
    left, right = (count_clusters(side, side.count) for side in batch.sides)
    return (left + right).astype(float)


class _Terms(NamedTuple):
    """One side's part of the MSE of a coefficient: variance / g**(2j+1) + (bias * g**k)**2."""

    variance: Floats
    bias: Floats
    penalty: Floats | float  # three times the variance of the estimated bias


class _Stages:
    def __init__(self, batch: Batch, settings: Settings) -> None:
        self.batch, self.settings = batch, settings
        self.extent = by_side(batch.left.extent, batch.right.extent)
        self.widest = np.maximum(batch.left.extent, batch.right.extent)
        self.floor = np.zeros(self.extent.shape)
        size: Ints | int = batch.n
        if settings.mass_points and any(side.cells.of_row is not None for side in batch.sides):
            left, right = (side.cells.count for side in batch.sides)
            size = left + right
            distinct_share = np.minimum(left / batch.left.count, right / batch.right.count)
            heaped = 1 - distinct_share >= MASS_POINT_SHARE
            for i, side in enumerate(batch.sides):
                tenth = pick(side.cells.distance, _FEWEST_PILOT_VALUES - 1)
                self.floor[:, i] = heaped * tenth * _JUST_PAST
        self.common_floor = self.floor.max(axis=1, keepdims=True)
        v = settings.kernel.pilot_constant * batch.robust_sd * size**-0.2
        v_pair = np.maximum(both_sides(np.minimum(v, self.widest)), self.common_floor)
        self.pilots = self._windows(v_pair, settings.q + 1)
        self.bias_windows: list[Window] = []  # of the latest stage, so in the end those at b

    def run(self, form: str) -> Floats:
        """h and b, stacked, for the difference ("rd"), the sum or the "two" sides apart."""
        deriv, p, q = self.settings.deriv, self.settings.p, self.settings.q
        d = self._minimise(form, self._first_terms, q + 1)
        floor = self.floor if form == "two" else self.common_floor
        b = self._minimise(form, self._terms(q, p + 1, np.maximum(d, floor), q + 1), q)
        h = self._minimise(form, self._terms(p, deriv, b, q), p)
        return np.array([h, b])

    @cached_property
    def _first_terms(self) -> list[_Terms]:
        q = self.settings.q
        return self._terms(q + 1, q + 1, self.extent * _JUST_PAST, q + 2, penalised=False)

    def _windows(self, width: Floats, order: int) -> list[Window]:
        width = widen(self.batch, width, order)
        kernel = self.settings.kernel
        return [Window(side, width[:, i], kernel) for i, side in enumerate(self.batch.sides)]

    def _terms(
        self, order: int, power: int, bias_width: Floats, bias_order: int, penalised: bool = True
    ) -> list[_Terms]:
        """For the coefficient on x**power of an order-``order`` fit, side by side."""
        variance = self.settings.variance
        remainder = order + 1 - power
        terms = []
        self.bias_windows = self._windows(bias_width, bias_order)
        for pilot, wide in zip(self.pilots, self.bias_windows, strict=True):
            v = pilot.bandwidth
            fit, bias_fit = LocalFit(pilot, order), LocalFit(wide, bias_order)
            mix = self._working_outcome(fit, power)
            weights = fit.weights(power)
            noise = covariance(variance, weights, fit, pilot, mix)[:, 0, 0]
            leak = np.vecdot(weights, integer_power(pilot.x, order + 1)) / v**remainder
            omitted = bias_fit.coefficient(order + 1)
            omitted = omitted[:, 0] if mix is None else np.vecdot(omitted, mix[:, 0])
            penalty: Floats | float = 0.0
            if penalised:
                bias_weights = bias_fit.weights(order + 1)
                spread = covariance(variance, bias_weights, bias_fit, wide, mix)[:, 0, 0]
                penalty = 3 * leak**2 * spread
            scale = (2 * power + 1) / (2 * remainder) * v ** (2 * power + 1)
            terms.append(_Terms(scale * noise, leak * omitted, penalty))
        return terms

    def _working_outcome(self, fit: LocalFit, power: int) -> Floats | None:
        """The (reps, 1, columns) mix: net of covariates and, if fuzzy, linearised.

        As in rdrobust, the ratio that is linearised is that of this side's own coefficients.
        """
        batch = self.batch
        mix = adjust([fit], batch.responses).mix if batch.has_covariates else None
        if not batch.fuzzy:
            return mix
        mix = np.eye(2)[None] if mix is None else mix
        coefficients = fit.coefficient(power)
        if power == 0 and batch.covariate_means is not None:  # levels, at covariates of zero
            coefficients[:, 2:] += batch.covariate_means
        outcome, treatment = np.vecdot(mix, coefficients[:, None]).T
        gradient = np.stack([1 / treatment, -outcome / treatment**2], axis=1)
        gradient[self._one_sided] = (1.0, 0.0)
        return gradient[:, None] @ mix

    @cached_property
    def _one_sided(self) -> Mask:
        """Where the treatment is constant on a side, so that selection goes as if sharp."""
        return self.pilots[0].is_constant(1) | self.pilots[1].is_constant(1)

    def _minimise(self, form: str, terms: list[_Terms], order: int) -> Floats:
        left, right = terms
        rate = 1 / (2 * order + 3)
        bias = right.bias + left.bias if form == "sum" else right.bias - left.bias
        ratio = (left.variance + right.variance) / (bias**2 + left.penalty + right.penalty)
        common = np.minimum(ratio**rate, self.widest)
        if form != "two":
            return both_sides(common)
        # A side with a constant outcome has no trade-off of its own, and takes the common width.
        own = [
            np.where(
                pilot.is_constant(), common, (side.variance / (side.bias**2 + side.penalty)) ** rate
            )
            for side, pilot in zip(terms, self.pilots, strict=True)
        ]
        return np.minimum(np.stack(own, axis=1), self.extent)
