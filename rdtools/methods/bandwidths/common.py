"""What every bandwidth selector takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rdtools.core.arrays import Floats, Mask, pick
from rdtools.core.batch import EDGE_TOLERANCE, Batch
from rdtools.core.kernels import TRIANGULAR, Kernel
from rdtools.core.local import Window


@dataclass(frozen=True)
class Settings:
    """The estimator for which a bandwidth is wanted."""

    deriv: int = 0
    p: int = 1
    q: int = 2
    kernel: Kernel = TRIANGULAR
    variance: str = "nn"
    mass_points: bool = True


@dataclass(frozen=True, eq=False)
class Bandwidths:
    """The main and the pilot bandwidth, each (reps, 2), left then right."""

    h: Floats
    b: Floats
    widened: Mask = field(default_factory=lambda: np.zeros(1, dtype=bool))  # (reps,)
    windows: Sequence[Window] = ()  # any that the selector has worked in, to save doing so again


def both_sides(width: Floats) -> Floats:
    """A (reps,) bandwidth as (reps, 2)."""
    return width[:, None].repeat(2, axis=1)


def widen(batch: Batch, width: Floats, order: int) -> Floats:
    """Raise a (reps, 2) bandwidth that is too narrow to fit this order, and leave the others.

    It goes to the first value of x past the rows needed, so that these have real weight. A
    bandwidth common to both sides stays common.
    """
    needed = batch.needed_distances[order]
    narrow = width <= needed * (1 + 2 * EDGE_TOLERANCE)
    if not np.count_nonzero(narrow):
        return width
    following = np.stack(
        [
            pick(side.distance, side.count_within(needed[:, i], closed=True))
            for i, side in enumerate(batch.sides)
        ],
        axis=1,
    )
    enough = np.where(following > needed * 1.001, following, needed * (1 + 1 / (order + 1)))
    result = np.where(narrow, np.where(np.isfinite(needed), enough, np.nan), width)
    common = width[:, :1] == width[:, 1:]
    return np.where(common, result.max(axis=1, keepdims=True), result)
