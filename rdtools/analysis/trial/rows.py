"""The rows of a trial, and how a large file is cut down to a few thousand of them."""

from dataclasses import dataclass, replace

import numpy as np

from rdtools.core.arrays import Floats, Ints, Mask
from rdtools.core.batch import Batch
from rdtools.core.errors import RDError

_FEWEST_CLUSTERS = 200  # whole clusters are left out only down to this many
_FEWEST_ON_A_SIDE = 100  # below this, thinning would add a small sample's troubles


@dataclass(frozen=True, eq=False)
class Rows:
    """The left side and then the right, each nearest first. ``y`` is an outcome or a residual."""

    x: Floats
    y: Floats
    right: Mask
    weights: Floats | None
    cluster: Ints | None

    @classmethod
    def of(cls, batch: Batch) -> "Rows":
        def joined(name: str) -> np.ndarray | None:
            parts = [getattr(side, name) for side in batch.sides]
            return None if parts[0] is None else np.concatenate(parts, axis=1)[0]

        x, y = (np.append(getattr(batch.left, v), getattr(batch.right, v)) for v in "xy")
        right = np.arange(len(x)) >= batch.left.count[0]
        rows = cls(x, y, right, joined("weights"), joined("cluster"))
        # Draws go by position, so tied rows need an order that neither the file nor the sort sets.
        keys = [key for key in (rows.cluster, rows.weights) if key is not None]
        return rows[np.lexsort([*keys, y, np.abs(x), right])]

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: Ints | Mask) -> "Rows":
        weights = None if self.weights is None else self.weights[which]
        cluster = None if self.cluster is None else self.cluster[which]
        return Rows(self.x[which], self.y[which], self.right[which], weights, cluster)

    @property
    def sides(self) -> tuple["Rows", "Rows"]:
        return self[~self.right], self[self.right]

    @property
    def units(self) -> Ints:
        """A label 0, 1, ... for each independent unit: a cluster, or else a row."""
        if self.cluster is None:
            return np.arange(len(self))
        return np.unique(self.cluster, return_inverse=True)[1]


def thinned(residuals: Rows, most: int, seed: int) -> Rows:
    """About ``most`` rows, with the noise reduced so that a local mean is as precise as before.

    The balance of bias and noise, on which coverage depends, is then that of the whole file.
    """
    if len(residuals) <= most:
        return residuals
    if residuals.cluster is None:
        kept = ((np.arange(most) + 0.5) * len(residuals) / most).astype(np.intp)
    else:
        units = residuals.units
        count = int(units.max()) + 1
        wanted = max(count * most // len(residuals), _FEWEST_CLUSTERS)
        kept = np.flatnonzero(np.random.default_rng(seed).permutation(count)[units] < wanted)
    rows = residuals[kept]
    rows = replace(rows, y=rows.y * np.sqrt(len(rows) / len(residuals)))
    if (run := round(len(rows) / most)) > 1:
        rows = _merged(rows, run)
    for name, few, whole in zip(("left", "right"), rows.sides, residuals.sides, strict=True):
        if len(few) < min(_FEWEST_ON_A_SIDE, len(whole)):
            raise RDError(
                f"max_rows={most:,} leaves {len(few):,} of the {len(whole):,} rows {name} of the "
                "cutoff, too few to stand for them. Raise max_rows, or drop distant rows."
            )
    return rows


def _merged(rows: Rows, run: int) -> Rows:
    """Runs of neighbours in one cluster become their middle row, with their mean residual."""
    group = 2 * rows.units + rows.right
    order = np.argsort(group, kind="stable")
    group = group[order]
    starts = np.flatnonzero((np.arange(len(rows)) - np.searchsorted(group, group)) % run == 0)
    size = np.diff(starts, append=len(rows))
    weights = np.ones(len(rows)) if rows.weights is None else rows.weights[order]
    total = np.add.reduceat(weights, starts)
    middle = order[starts + size // 2]
    merged = replace(
        rows[middle],
        y=np.add.reduceat(weights * rows.y[order], starts) / total,
        weights=None if rows.weights is None else total / size,
    )
    return merged[np.argsort(middle)]
