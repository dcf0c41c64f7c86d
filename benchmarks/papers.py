"""Our simulations beside the figures that the papers print. docs/papers.md holds the results.

Each cell is ours, then the paper's in brackets. A star marks a difference of more than three
standard errors, counting both simulations' errors and the paper's rounding. The last lines of a
table count the stars of each method.
"""

import argparse
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import printed
from tables import fdr_and_power, print_header, print_row

import depmt
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.simulate import SCENARIOS


class Tally:
    """Compares cells, and counts those that differ."""

    def __init__(self, their_replicates):
        self.theirs, self.cells, self.apart = their_replicates, Counter(), Counter()

    def compare(self, name, ours, error, replicates, figure, digits=4):
        combined = error * np.sqrt(1 + replicates / self.theirs)
        # One replicate in the paper can differ where none of ours did.
        apart = abs(ours - figure) > 3 * combined + 0.5 * 10**-digits + (error == 0) / self.theirs
        self.cells[name] += 1
        self.apart[name] += int(apart)
        return f"{ours:.{digits}f} ({figure:.{digits}f})" + " *" * int(apart)

    def cell(self, row, measure, figure, digits=4):
        found = row[measure], row[f"{measure}_se"], row["replicates"]
        return self.compare(row.name, *found, float(figure), digits)

    def close(self):
        counts = [f"{name} {self.apart[name]} of {total}" for name, total in self.cells.items()]
        print(f"\nStars: {', '.join(counts)}.\n", flush=True)


def simulate(scenario, options, replicates, **parameters):
    count = options.replicates or replicates
    shared = {"replicates": count, "seed": options.seed, "jobs": options.jobs}
    return depmt.simulate(scenario, **shared, **parameters).set_index("method")


def theta_error(draw, theta, rng):
    """Also fit to the sample covariance, scaled by the true variance and not each feature's own."""
    experiment = draw(rng)
    model = replace(experiment.model, sum_of_squares=2 * experiment.model.residual_df)
    by_covariance = experiment.estimator.correlation(model, np.arange(len(model.t))).theta
    error = experiment.correlation.theta - theta
    return [{"bias": error, "mse": error**2, "covariance": (by_covariance - theta) ** 2}]


def nikolov_table_1(options):
    scenario, tally = SCENARIOS["blocks-exponential"], Tally(1020)
    count = options.replicates or 1020
    print_header("blocks", "theta", "bias", "mean squared error", "the same, from the covariance")
    for blocks, cells in printed.NIKOLOV_THETA.items():
        for theta, (bias, mse) in zip(printed.THETAS, cells, strict=True):
            changes = {"blocks": blocks, "theta": theta, "effect": 0}
            draw = scenario.prepare(None, **scenario.parameters | changes)
            key = [options.seed, blocks]
            runs = run_replicates(
                partial(theta_error, draw, theta), count, key, Workers(options.jobs)
            )
            # The paper's mean squared error gives the standard error of its bias.
            errors = runs.sem().to_dict() | {
                "bias": np.sqrt((runs["mse"].mean() + mse) / 2 / count)
            }
            found = [
                tally.compare(name, runs[name].mean(), errors[name], count, figure)
                for name, figure in [("bias", bias), ("mse", mse), ("covariance", mse)]
            ]
            print_row(blocks, theta, *found)
    tally.close()


def nikolov_table_3(options):
    tally = Tally(1020)
    print_header("effect", "theta", "measure", *printed.NIKOLOV_TESTS[1])
    for effect, methods in printed.NIKOLOV_TESTS.items():
        for at, theta in enumerate(printed.THETAS):
            ours = simulate("blocks-exponential", options, 1020, effect=effect, theta=theta)
            for offset, measure in enumerate(("fdr", "power")):
                cells = [
                    tally.cell(ours.loc[method], measure, figures.split()[2 * at + offset])
                    for method, figures in methods.items()
                ]
                print_row(effect, theta, measure, *cells)
    tally.close()
    print_header("linear form: theta", "measure", *ours.index)
    for theta in printed.THETAS:
        ours = simulate("blocks-linear", options, 300, theta=theta)
        for measure in ("fdr", "power"):
            print_row(theta, measure, *(f"{value:.3f}" for value in ours[measure]))


def mrd_tables(options):
    for scenario, measures in printed.MRD_TABLES.items():
        tally = Tally(3000)
        print_header(f"{scenario}: share", "measure", *measures["fdr"])
        for at, share in enumerate(printed.MRD_SHARES):
            ours = simulate(scenario, options, 1000, share=share)
            for measure, methods in measures.items():
                digits = 2 if measure == "rejections" else 4
                cells = [
                    tally.cell(ours.loc[method], measure, figures.split()[at], digits)
                    for method, figures in methods.items()
                ]
                print_row(share, measure, *cells)
        tally.close()
    tally = Tally(3000)
    print_header("scenario", "share", "FDR of mrd-gbs", "power of mrd-gbs")
    for scenario, cells in printed.MRD_OTHERS.items():
        for share, (fdr, power) in zip(printed.MRD_OTHER_SHARES, cells, strict=True):
            row = simulate(scenario, options, 1000, share=share, methods="mrd-gbs").iloc[0]
            print_row(scenario, share, tally.cell(row, "fdr", fdr), tally.cell(row, "power", power))
    tally.close()


def bsd_misclassification(options):
    """The paper draws its results, and prints no figures."""
    methods = ["bh", "mrd-csx", "mrd-gbs", "bsd", "bsd-estimated"]
    print_header("scenario", "share", *methods)
    for scenario in (name for name in SCENARIOS if name.startswith("bsd-")):
        for share in (0.01, 0.11, 0.31, 0.61, 0.91):
            ours = simulate(scenario, options, 300, share=share, methods=methods)
            pairs = zip(ours["misclassification"], ours["misclassification_se"], strict=True)
            print_row(scenario, share, *(f"{mean:.4f} ({error:.4f})" for mean, error in pairs))


def cho_tables(options):
    tally = Tally(200)
    print_header("null mean", "share", "measure", *printed.CHO_METHODS)
    for at, (null_mean, share) in enumerate(printed.CHO_ROWS):
        ours = simulate("pfa-1", options, 200, null_mean=null_mean, share=share)
        for measure, rows in printed.CHO_TABLES.items():
            cells = []
            for method, pair in zip(printed.CHO_METHODS, rows[at].split(), strict=True):
                (figure, spread), row = map(float, pair.split("/")), ours.loc[method]
                count = row["replicates"]
                error = np.sqrt((row[f"{measure}_se"] ** 2 + spread**2 / count) / 2)
                cells.append(tally.compare(method, row[measure], error, count, figure, 3))
            print_row(null_mean, share, measure, *cells)
    tally.close()
    print_header("model", "null mean", "share", *printed.CHO_METHODS)
    for model in range(2, 7):
        for null_mean, share in [(0, 0.1), (-0.2, 0.3)]:
            ours = simulate(f"pfa-{model}", options, 100, null_mean=null_mean, share=share)
            print_row(model, null_mean, share, *fdr_and_power(ours))


def dbh_scenarios(options):
    """The paper draws its results, and prints no figures. The refinements get fewer replicates."""
    quick, refined = ["bh", "dbh", "by", "dby"], ["dbh2", "dby2"]
    print_header("scenario", "sides", *quick, *refined)
    for scenario in ("dbh-autoregressive", "dbh-blocks", "dbh-heavy-t", "dbh-light-t"):
        for sides in (1, 2):
            cells = fdr_and_power(simulate(scenario, options, 1000, sides=sides, methods=quick))
            cells += fdr_and_power(simulate(scenario, options, 200, sides=sides, methods=refined))
            print_row(scenario, sides, *cells)


PARTS = {
    "nikolov-1": nikolov_table_1,
    "nikolov-3": nikolov_table_3,
    "mrd": mrd_tables,
    "bsd": bsd_misclassification,
    "cho": cho_tables,
    "dbh": dbh_scenarios,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replicates", type=int, help="instead of each part's own number")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for part in options.parts:
        print(f"\n## {part}\n")
        PARTS[part](options)


if __name__ == "__main__":
    main()
