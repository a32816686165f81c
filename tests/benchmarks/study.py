"""Print the seconds that the full study of cct/simulations takes with so many workers."""

import sys

from rdtools.replications.cct.simulations import PAPER_REPS, Experiment
from rdtools.simulation import simulate
from tests.benchmarks.measure import seconds


def all_models(workers):
    for model in map(Experiment, (1, 2, 3)):
        simulate(model.design, model.all_rules, reps=PAPER_REPS, workers=workers, progress=False)


if __name__ == "__main__":
    print(seconds(lambda: all_models(int(sys.argv[1]))))
