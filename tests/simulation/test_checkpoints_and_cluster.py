"""Resuming from a checkpoint, and running in several processes or on a Dask cluster."""

import os
import socket
import threading
import time
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import psutil
import pytest
from scipy import stats

import rdtools as rd
from rdtools.simulation import Design, simulate

DESIGN = Design(mean=lambda x: x + (x >= 0), x=stats.uniform(-1, 2), noise=0.3, n=100)
METHODS = {"m": partial(rd.conventional, h=0.5)}
BLOCK = DESIGN.block_size


def run(design=DESIGN, methods=METHODS, **options):
    return simulate(design, methods, **{"reps": 6 * BLOCK, "workers": 1} | options)["m"]


@dataclass
class Watched:
    """DESIGN, calling ``on_block`` with the number of each block that it draws."""

    on_block: object
    truth = DESIGN.truth
    block_size = BLOCK

    def draw(self, rng, reps):
        self.on_block(rng.bit_generator.seed_seq.spawn_key[0])
        return DESIGN.draw(rng, reps)


def shared(marker, there=None, here=None):
    """DESIGN, held up in this process until another has begun a block and written its pid."""
    parent = os.getpid()

    def on_block(block):
        if os.getpid() != parent:
            marker.with_name(str(os.getpid())).write_text(str(os.getpid()))
            marker.with_name(str(os.getpid())).replace(marker)
            return there and there()
        deadline = time.monotonic() + 120
        while not marker.exists():
            assert time.monotonic() < deadline, "no other process took a block"
            time.sleep(0.01)
        return here and here()

    return Watched(on_block)


@pytest.mark.parametrize("workers", [2, 3])
def test_results_are_identical_for_any_number_of_workers(tmp_path, workers):
    found = run(shared(tmp_path / "pid"), {"m": rd.robust}, workers=workers)
    pd.testing.assert_frame_equal(found, run(methods={"m": rd.robust}), check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("there", "error", "message"),
    [
        (lambda: {}["oops"], KeyError, "oops"),
        (lambda: os._exit(1), rd.RDError, "A worker process died"),
    ],
)
def test_a_failure_in_a_worker_stops_that_study_alone(tmp_path, there, error, message):
    with pytest.raises(error, match=message):
        run(shared(tmp_path / "first", there), workers=2)
    found = run(shared(tmp_path / "second"), workers=2)
    pd.testing.assert_frame_equal(found, run(), check_exact=True)


@pytest.mark.slow
def test_an_interruption_leaves_no_worker_computing(tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(shared(tmp_path / "pid", lambda: time.sleep(600), interrupt), workers=2)
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_a_design_that_cannot_be_sent_is_refused_with_the_way_out():
    lock = threading.Lock()
    design = Watched(lambda block: lock.locked())
    with pytest.raises(rd.RDError, match="cannot be sent to another process.*workers=1"):
        run(design, workers=2)
    assert len(run(design, workers=1)) == 6 * BLOCK


def test_an_interrupted_study_resumes_from_its_finished_blocks(tmp_path):
    def interrupt(block):
        if block == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(Watched(interrupt), checkpoint=tmp_path)
    (tmp_path / "block-2.npz").write_bytes((tmp_path / "block-2.npz").read_bytes()[:100])
    drawn = []
    resumed = run(Watched(drawn.append), checkpoint=tmp_path)
    assert drawn == [0, 2, 4, 5]  # the check of the settings, the damaged block, and the rest
    pd.testing.assert_frame_equal(resumed, run(), check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"reps": 7 * BLOCK},
        {"design": replace(DESIGN, noise=0.31)},
        {"methods": {"m": partial(rd.conventional, h=0.5, level=0.9)}},
    ],
)
def test_blocks_made_with_other_settings_are_refused_and_kept(tmp_path, change):
    run(checkpoint=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(rd.RDError, match="other settings"):
        run(checkpoint=tmp_path, **change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_a_cluster_gives_the_serial_results_even_if_a_worker_dies(tmp_path):
    from distributed import LocalCluster

    marker = tmp_path / "killed"

    def die_once(block):
        if block == 3 and not marker.exists():
            marker.touch()
            os._exit(1)

    serial = run(methods={"m": rd.robust})
    with LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    ) as cluster:
        for design in (DESIGN, Watched(die_once)):
            found = run(design, {"m": rd.robust}, scheduler=cluster.scheduler_address)
            pd.testing.assert_frame_equal(found, serial, check_exact=True)
    assert marker.exists()


@pytest.mark.slow
def test_an_unreachable_scheduler_is_named():
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(rd.RDError, match=f"No Dask scheduler answers at '{address}'"):
            run(scheduler=address)
