"""Designs, the runner and the summaries."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdtools as rd
from rdtools.simulation import Design, progress, runner, simulate, statistics

DESIGN = Design(mean=lambda x: np.sin(2 * x) + (x >= 0), x=stats.uniform(-1, 2), noise=0.3)
FUZZY = replace(DESIGN, take_up=lambda x: 0.2 + 0.5 * (x >= 0), confounding=0.6)
DISCRETE = replace(DESIGN, x=lambda rng, shape: rng.integers(-12, 12, shape) / 12)
QUICK = partial(rd.conventional, h=0.5)


def test_a_design_works_out_its_truth():
    assert DESIGN.truth == pytest.approx(1)
    assert FUZZY.truth == pytest.approx(2)
    kink = replace(
        DESIGN, mean=lambda x: np.exp(x / 9) + 3 * np.maximum(x - 5, 0), cutoff=5, deriv=1
    )
    assert kink.truth == pytest.approx(3)


def test_a_fuzzy_design_has_its_stated_mean_and_confounds_least_squares():
    data = replace(FUZZY, n=100_000).sample()
    assert (data["y"] - FUZZY.mean(data["x"])).mean() == pytest.approx(0, abs=0.015)
    right = data[data["x"] >= 0]
    assert right["treatment"].mean() == pytest.approx(0.7, abs=0.01)
    naive = np.polyfit(right["treatment"], right["y"] - FUZZY.mean(right["x"]), 1)[0]
    assert naive > FUZZY.truth + 0.2


@pytest.mark.parametrize(
    ("design", "method"),
    [
        (DESIGN, rd.robust),
        (DESIGN, rd.conventional),
        (DESIGN, rd.honest),
        (DESIGN, rd.mmse),
        (DESIGN, partial(rd.robust, variance="hc3", kernel="uniform", level=0.9)),
        (DESIGN, partial(rd.conventional, h=0.015)),  # fails in some replications
        (FUZZY, rd.robust),
        (DISCRETE, rd.robust),
        (DISCRETE, rd.honest),
        (DISCRETE, partial(rd.bme, h=0.5)),
    ],
)
def test_a_batch_gives_what_the_public_call_gives(design, method):
    study = simulate(design, {"batch": method, "loop": lambda *a, **k: method(*a, **k)}, reps=12)
    batch, loop = study["batch"], study["loop"]
    assert batch["failed"].tolist() == loop["failed"].tolist()
    assert not loop["failed"].all()
    columns, worked = ["estimate", "lower", "upper", "se", "h_left", "h_right"], ~loop["failed"]
    np.testing.assert_allclose(batch.loc[worked, columns], loop.loc[worked, columns], rtol=1e-6)


def test_every_block_and_every_seed_has_its_own_draws():
    one = simulate(DESIGN, rd.robust, reps=600, seed=3)["robust"]
    assert one["estimate"].is_unique
    other = simulate(DESIGN, rd.robust, reps=250, seed=4)["robust"]
    assert not other["estimate"].isin(one["estimate"]).any()


def test_large_results_go_to_disk_unchanged(monkeypatch):
    in_memory = simulate(DESIGN, {"m": QUICK}, reps=300, workers=1)
    monkeypatch.setattr(runner, "_MOST_BYTES_IN_MEMORY", 0)
    on_disk = simulate(DESIGN, {"m": QUICK}, reps=300, workers=1)
    assert isinstance(on_disk._columns["m"]["estimate"], np.memmap)
    pd.testing.assert_frame_equal(on_disk["m"], in_memory["m"], check_exact=True)


def test_failures_are_counted_and_shown():
    def moody(y, x):
        if x[0] < 0:
            raise ValueError("not <today>")
        return 1.0, 0.5, 1.5

    study = simulate(DESIGN, moody, reps=100)
    row = study.summary().loc["moody"]
    assert 30 < row["failed"] < 70
    assert row["failed"] == study["moody"]["failed"].sum()
    assert (row["coverage"], row["length"]) == (1, 1)
    assert "not <today>" in repr(study)
    assert "not &lt;today&gt;" in study._repr_html_()


def test_a_bug_in_a_method_stops_the_study():
    with pytest.raises(KeyError):
        simulate(DESIGN, lambda y, x: {}["oops"], reps=2)


def test_the_summary_of_a_known_estimator():
    def first_row(y, x):  # normal with mean 1.1 and sd 0.3
        estimate = 1.1 + y[0] - DESIGN.mean(x[0])
        return estimate, (estimate - 0.5, estimate + 0.5)

    row = simulate(replace(DESIGN, n=2), first_row, reps=4000, workers=1).summary().iloc[0]
    coverage = np.ptp(stats.norm(0.1, 0.3).cdf([-0.5, 0.5]))
    for name, truth in {"bias": 0.1, "sd": 0.3, "rmse": 0.1**0.5, "coverage": coverage}.items():
        assert abs(row[name] - truth) < 3 * row[f"{name}_se"] < 0.02


@pytest.mark.parametrize("statistic", [statistics.mean, statistics.sd, statistics.rms])
@pytest.mark.parametrize("trim", [0, 0.2])
def test_monte_carlo_errors_match_the_spread_over_studies(statistic, trim):
    studies = np.random.default_rng(0).gamma(4, size=(600, 400)) - 3
    values, errors = np.array([statistic(study, trim) for study in studies]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_progress_goes_to_the_file_that_the_runner_names(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("RDTOOLS_PROGRESS", str(tmp_path / "progress"))
    simulate(DESIGN, QUICK, reps=10, progress="Model 9")
    assert "Model 9" in (tmp_path / "progress").read_text(encoding="utf-8")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(DESIGN, QUICK, reps=0), "reps must be"),
        (lambda: simulate(DESIGN, QUICK, seed=-1), "seed must be"),
        (lambda: simulate(DESIGN, "robust"), "must be functions"),
        (lambda: simulate(DESIGN, [QUICK, QUICK]), "same name"),
        (lambda: simulate(DESIGN, partial(rd.robust, hh=1), reps=2), "does not take hh"),
        (lambda: simulate(DESIGN, partial(rd.robust, cutoff=1), reps=2), "leave cutoff out"),
        (lambda: simulate(DESIGN, lambda y, x: 1.0, reps=2), "must return"),
        (lambda: simulate(DESIGN, QUICK, reps=2)["robust"], "no method 'robust'"),
        (lambda: replace(DESIGN, mean=lambda x: 1 if x > 0 else 0).sample(), "np.where"),
        (lambda: replace(DESIGN, x=lambda rng, shape: rng.random(3)).sample(), "shape"),
        (lambda: replace(FUZZY, take_up=lambda x: 2.0 * (x >= 0)).sample(), "probability"),
        (lambda: replace(DESIGN, noise=-1), "noise must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rd.RDError, match=message):
        call()
