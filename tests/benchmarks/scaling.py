"""How time and memory grow with the rows, and what an import costs."""

import subprocess
import sys
import tracemalloc
from functools import partial

import rdtools as rd
from tests.benchmarks.measure import median_seconds, report, sample


def run():
    small, large = sample(1_000_000), sample(10_000_000)
    for name in ("conventional", "robust", "honest", "mmse"):
        method = getattr(rd, name)
        before, after = median_seconds([partial(method, *small), partial(method, *large)], 5)
        label = f"{name}: {after:.2f} s for 10 million rows over {before:.3f} s for 1 million"
        report(label, after / before, at_most=13)
        tracemalloc.start()  # NumPy reports its arrays to it
        method(*large)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        columns = sum(column.nbytes for column in large)
        report(
            f"{name}: peak memory, input included, over the input", 1 + peak / columns, at_most=15
        )


def import_time():
    """A bare `import rdtools` loads almost nothing, so this times it up to the first estimator."""
    calls = [
        partial(subprocess.run, [sys.executable, "-c", statement], check=True)
        for statement in ("from rdtools import robust", "import numpy, pandas, scipy.special")
    ]
    ours, base = median_seconds(calls, 11)
    report(
        f"rdtools: {ours:.3f} s over {base:.3f} s for NumPy, pandas and scipy.special", ours / base
    )
