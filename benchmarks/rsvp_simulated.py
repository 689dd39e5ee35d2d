"""The image decoders on simulated people: trained on six, tested on twelve others.

    python -m benchmarks.rsvp_simulated [DECODER...] [--no-align]

Each person sees 10 trials of 100 images, with cars and humans as targets, under 17 electrodes.
"""

import argparse

from rich.console import Console
from rich.table import Table

from decoders import registry
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.scores import mean_scores
from speller.evaluation.training import fit
from speller.simulation.erp import rsvp_recording

TRAINING, SUBJECTS = range(1000, 1006), range(12)  # seeds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[r.name for r in registry.recipes("rsvp")])
    parser.add_argument("--no-align", dest="align", action="store_false")
    options = parser.parse_args()
    training, subjects = ([rsvp_recording(s) for s in seeds] for seeds in (TRAINING, SUBJECTS))
    table = Table("Decoder", "AUC", "Worst", "Best", "TPR", "FPR")
    for name in options.names:
        recipe = registry.find("rsvp", name)
        model = fit(training, recipe, align=options.align)
        each = [
            evaluate_recording(subject, recipe, model=model, align=options.align).scores
            for subject in subjects
        ]
        mean, aucs = mean_scores(each), [scores.auc for scores in each]
        table.add_row(
            name, *(f"{x:.3f}" for x in (mean.auc, min(aucs), max(aucs), mean.tpr, mean.fpr))
        )
    Console().print(table)


if __name__ == "__main__":
    main()
