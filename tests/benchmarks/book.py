"""The papers' notebooks at full size, run by the book's own environment."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import report, seconds

ROOT = Path(__file__).parents[2]
PAPERS = ("cct", "kolesar_rothe", "arai_ichimura", "bartalotti")


def rerun(chapter, *options):
    with tempfile.TemporaryDirectory() as folder:
        command = [ROOT / ".venv/bin/rdtools", "run", chapter, *options, "--out", folder]
        return seconds(partial(subprocess.run, command, check=True, capture_output=True))


def notebooks():
    total = 0.0
    for paper in PAPERS:
        for path in sorted((ROOT / "chapters" / paper).glob("*.ipynb")):
            taken = rerun(f"{paper}/{path.stem}")
            report(f"{paper}/{path.stem}, seconds", taken)
            total += taken
    report("all four papers, minutes", total / 60, at_most=5)


def study_seconds(workers):
    """In a new process, so that starting the second worker is counted."""
    command = [ROOT / ".venv/bin/python", "-m", "tests.benchmarks.study", str(workers)]
    return float(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)


def side_by_side(copies):
    """Seconds per study for unconnected one-worker processes: the most that any pool can gain."""
    with ThreadPoolExecutor() as threads:
        return 1 / sum(1 / taken for taken in threads.map(study_seconds, [1] * int(copies)))


def gain(name, timer, at_least=None):
    # In this order a steady drift in the machine's speed cancels.
    first, second, third, fourth = map(timer, "1221")
    one, two = (first + fourth) / 2, (second + third) / 2
    report(f"{name}: {one:.0f} s with one over {two:.0f} s with two", one / two, at_least=at_least)


def workers():
    gain("unconnected copies of the study", side_by_side)
    gain("the study behind cct/simulations", study_seconds, 1.7)
    for chapter in ("cct/simulations", "arai_ichimura/simulations"):
        gain(f"all of {chapter}", partial(rerun, chapter, "-p", "workers"), 1.7)
