"""One-sided cross-validation (Ludwig and Miller 2007).

Each row in the half of a side nearest the cutoff is predicted by a local linear fit on the rows
farther out, which mimics estimation at a boundary. Running sums make the cost linear in the rows.
"""

import numpy as np

from rdtools.core.arrays import Floats, combine, pick, powers
from rdtools.core.batch import EDGE_TOLERANCE, Batch, Side
from rdtools.core.errors import RDError
from rdtools.core.kernels import EPANECHNIKOV, TRIANGULAR, Kernel
from rdtools.methods.bandwidths.common import Bandwidths, Settings, both_sides

GRID_POINTS = 21


def cross_validation(batch: Batch, settings: Settings, year: int | None = None) -> Bandwidths:
    """The grid value with the least prediction error; b = h.

    Without a year the estimator's kernel is used, and a row with nothing to predict it from gets
    its side's mean. Calonico, Cattaneo and Titiunik's editions predict zero there and fix the
    kernel: triangular in 2014 and, by our reconstruction, Epanechnikov in 2013.
    """
    kernel = {None: settings.kernel, 2013: EPANECHNIKOV, 2014: TRIANGULAR}[year]
    nearest = [side.distance[:, 0] for side in batch.sides]
    start = np.minimum(
        *(pick(side.distance, 20) - first for side, first in zip(batch.sides, nearest, strict=True))
    )
    stop = np.minimum(*(s.extent - first for s, first in zip(batch.sides, nearest, strict=True)))
    grid = np.linspace(start, stop, GRID_POINTS, axis=1)
    left, right = (prediction_error(side, grid, kernel, year is None) for side in batch.sides)
    loss = np.where(np.isfinite(left + right) & (grid > 0), left + right, np.inf)
    # Of bandwidths that tie up to rounding, as they do on a discrete x, take the smallest.
    best = (loss <= loss.min(axis=1, keepdims=True) * (1 + 1e-9)).argmax(axis=1)
    h = both_sides(np.where(np.isfinite(pick(loss, best)), pick(grid, best), np.nan))
    return Bandwidths(h, h)


def prediction_error(
    side: Side, grid: Floats, kernel: Kernel, centred: bool = True, share: float = 0.5
) -> Floats:
    """The squared errors of the nearest ``share`` of rows, at (reps, points) bandwidths."""
    if kernel.polynomial is None:
        raise RDError(f"Cross-validation does not take the {kernel.name} kernel: choose another.")
    cells = side.cells
    reps, degree = len(grid), len(kernel.polynomial) - 1
    mean = (side.y * side.real).sum(axis=1, keepdims=True) / side.count[:, None]
    totals = cells.sums(((side.y - mean) * side.real)[:, None])[:, 0]
    unpredicted = 0.0 if centred else -mean

    # A cell that straddles the last of the predicted rows counts in part, whatever the row order.
    predicted = np.floor(side.count[:, None] * share + 0.5) - 2
    counted = np.clip(predicted - (cells.size.cumsum(axis=1) - cells.size), 0, cells.size)
    width = max(int(np.count_nonzero(counted, axis=1).max()), 1)
    counted = counted[:, :width]
    target = totals[:, :width] / np.maximum(cells.size[:, :width], 1)

    scale = side.extent[:, None]
    position = cells.distance / scale
    here = position[:, :width]
    x_powers = powers(position, degree + 2).swapaxes(0, 1)
    running = np.concatenate([x_powers * cells.size, x_powers[:-1] * totals]).cumsum(axis=2)
    flat, row_start = running.reshape(len(running), -1), np.arange(reps)[:, None] * totals.shape[1]
    before = running[:, :, :width].copy()

    edge = 1 + EDGE_TOLERANCE if kernel.closed else 1 - EDGE_TOLERANCE
    loss = np.empty_like(grid)
    for point, h in enumerate((grid / scale).T[:, :, None]):
        beyond = [
            row.searchsorted(ends) for row, ends in zip(position, here + h * edge, strict=True)
        ]
        last = np.maximum(np.minimum(beyond, cells.count[:, None]) - 1, 0)
        usable = last - np.arange(width)
        raw = flat.take(last + row_start, axis=1, mode="clip")
        raw -= before
        weight = kernel.shifted(-here, h)
        s0, s1, s2 = (combine(weight, raw[power:]) for power in range(3))
        t0, t1 = (combine(weight, raw[degree + 3 + power :]) for power in range(2))
        centre, level = s1 / s0, t0 / s0
        slope = np.where(usable > 1, (t1 - centre * t0) / (s2 - centre * s1), 0.0)
        fitted = level + slope * (here - centre)
        error = np.where(usable > 0, fitted, unpredicted) - target
        loss[:, point] = np.vecdot(np.where(counted > 0, error, 0.0) ** 2, counted)
    return loss
