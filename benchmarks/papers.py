"""Our simulations beside the figures that the papers print. docs/papers.md has the findings.

A row holds one measure of one method: `ours`, its standard error `se`, and where the paper prints
it, `paper` and `differs`. That is 1 for a difference of more than three standard errors, counting
both simulations' errors and the paper's rounding. Each part yields its rows a simulation at a time.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import printed
from records import Record, add_out_option

import depmt
from depmt.simulation.replicates import Workers, run_replicates
from depmt.simulation.simulate import SCENARIOS

# The papers' own numbers of replicates.
NIKOLOV_REPLICATES, MRD_REPLICATES, CHO_REPLICATES = 1020, 3000, 200


def measured(result, measure):
    """Return the row for one measure of a method's result, with the result's settings."""
    found = {"ours": result[measure], "se": result[f"{measure}_se"], "paper": None, "differs": None}
    return {**result, "measure": measure, **found}


def compared(row, figure, their_replicates, digits=4, error=None):
    """Set the paper's figure beside a row. `error` is per simulation, and by default ours."""
    error = row["se"] if error is None else error
    combined = error * np.sqrt(1 + row["replicates"] / their_replicates)
    # One replicate in the paper can differ where none of ours did.
    allowed = 3 * combined + 0.5 * 10**-digits + (error == 0) / their_replicates
    return row | {
        "paper": float(figure),
        "differs": int(abs(row["ours"] - float(figure)) > allowed),
    }


def fdr_and_power(results):
    return [measured(result, name) for result in results.values() for name in ("fdr", "power")]


def simulate(scenario, options, replicates, **parameters):
    """Return each method's result, by its name."""
    count = options.replicates or replicates
    shared = {"replicates": count, "seed": options.seed, "jobs": options.jobs}
    table = depmt.simulate(scenario, **shared, **parameters)
    return {result["method"]: result for result in table.to_dict("records")}


def theta_error(draw, theta, rng):
    """Also fit to the sample covariance, scaled by the true variance and not each feature's own."""
    experiment = draw(rng)
    model = replace(experiment.model, sum_of_squares=2 * experiment.model.residual_df)
    by_covariance = experiment.estimator.correlation(model, np.arange(len(model.t))).theta
    error = experiment.correlation.theta - theta
    return [{"bias": error, "mse": error**2, "covariance": (by_covariance - theta) ** 2}]


def nikolov_table_1(options):
    """`method` is the sample matrix to which theta is fitted."""
    name, count = "blocks-exponential", options.replicates or NIKOLOV_REPLICATES
    scenario = SCENARIOS[name]
    for blocks, cells in printed.NIKOLOV_THETA.items():
        for theta, (bias, mse) in zip(printed.THETAS, cells, strict=True):
            changes = {"blocks": blocks, "theta": theta, "effect": 0}
            draw = scenario.prepare(None, **scenario.parameters | changes)
            key = [options.seed, blocks]
            runs = run_replicates(
                partial(theta_error, draw, theta), count, key, Workers(options.jobs)
            )
            # The paper's mean squared error gives the standard error of its bias.
            bias_error = np.sqrt((runs["mse"].mean() + mse) / 2 / count)
            rows = []
            for method, measure, values, figure, error in [
                ("correlation", "bias", runs["bias"], bias, bias_error),
                ("correlation", "mse", runs["mse"], mse, None),
                ("covariance", "mse", runs["covariance"], mse, None),
            ]:
                row = {"scenario": name, **changes, "method": method, "measure": measure}
                row |= {"replicates": count, "ours": values.mean(), "se": values.sem()}
                rows.append(compared(row, figure, NIKOLOV_REPLICATES, error=error))
            yield rows


def nikolov_table_3(options):
    for effect, methods in printed.NIKOLOV_TESTS.items():
        for at, theta in enumerate(printed.THETAS):
            ours = simulate("blocks-exponential", options, 1020, effect=effect, theta=theta)
            yield [
                compared(measured(ours[method], measure), figure, NIKOLOV_REPLICATES)
                for method, figures in methods.items()
                for measure, figure in zip(
                    ("fdr", "power"), figures.split()[2 * at : 2 * at + 2], strict=True
                )
            ]
    for theta in printed.THETAS:
        yield fdr_and_power(simulate("blocks-linear", options, 300, theta=theta))


def mrd_tables(options):
    for scenario, measures in printed.MRD_TABLES.items():
        for at, share in enumerate(printed.MRD_SHARES):
            ours = simulate(scenario, options, 1000, share=share)
            yield [
                compared(
                    measured(ours[method], measure),
                    figures.split()[at],
                    MRD_REPLICATES,
                    digits=2 if measure == "rejections" else 4,
                )
                for measure, methods in measures.items()
                for method, figures in methods.items()
            ]
    for scenario, cells in printed.MRD_OTHERS.items():
        for share, figures in zip(printed.MRD_OTHER_SHARES, cells, strict=True):
            rows = fdr_and_power(simulate(scenario, options, 1000, share=share, methods="mrd-gbs"))
            yield [compared(*pair, MRD_REPLICATES) for pair in zip(rows, figures, strict=True)]


def bsd_misclassification(options):
    """The paper draws its results, and prints no figures."""
    methods = ["bh", "mrd-csx", "mrd-gbs", "bsd", "bsd-estimated"]
    for scenario in (name for name in SCENARIOS if name.startswith("bsd-")):
        for share in (0.01, 0.11, 0.31, 0.61, 0.91):
            ours = simulate(scenario, options, 300, share=share, methods=methods)
            yield [measured(result, "misclassification") for result in ours.values()]


def cho_tables(options):
    for at, (null_mean, share) in enumerate(printed.CHO_ROWS):
        ours, rows = simulate("pfa-1", options, 200, null_mean=null_mean, share=share), []
        for measure, lines in printed.CHO_TABLES.items():
            for method, pair in zip(printed.CHO_METHODS, lines[at].split(), strict=True):
                (figure, spread), row = map(float, pair.split("/")), measured(ours[method], measure)
                error = np.sqrt((row["se"] ** 2 + spread**2 / row["replicates"]) / 2)
                rows.append(compared(row, figure, CHO_REPLICATES, digits=3, error=error))
        yield rows
    for model in range(2, 7):
        for null_mean, share in [(0, 0.1), (-0.2, 0.3)]:
            ours = simulate(f"pfa-{model}", options, 100, null_mean=null_mean, share=share)
            yield fdr_and_power(ours)


def dbh_scenarios(options):
    """The paper draws its results, and prints no figures. The refinements get fewer replicates."""
    for scenario in ("dbh-autoregressive", "dbh-blocks", "dbh-heavy-t", "dbh-light-t"):
        for sides in (1, 2):
            for methods, count in [(["bh", "dbh", "by", "dby"], 1000), (["dbh2", "dby2"], 200)]:
                ours = simulate(scenario, options, count, sides=sides, methods=methods)
                yield fdr_and_power(ours)


# Each part: what runs it, and the settings that its rows record.
PARTS = {
    "nikolov-1": (nikolov_table_1, ("blocks", "theta")),
    "nikolov-3": (nikolov_table_3, ("effect", "theta", "alpha")),
    "mrd": (mrd_tables, ("share", "alpha")),
    "bsd": (bsd_misclassification, ("share", "alpha")),
    "cho": (cho_tables, ("null_mean", "share", "alpha")),
    "dbh": (dbh_scenarios, ("sides", "alpha")),
}
RECORDS = {
    part: Record(
        f"papers_{part.replace('-', '_')}", ("scenario", *settings, "method", "measure", "seed")
    )
    for part, (_, settings) in PARTS.items()
}
COLUMNS = ("replicates", "ours", "se", "paper", "differs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--replicates", type=int, help="instead of each part's own number")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    add_out_option(parser)
    options = parser.parse_args()
    for part in options.parts:
        (run, _), record = PARTS[part], RECORDS[part]
        for rows in run(options):
            table = pd.DataFrame(rows).assign(seed=options.seed)[[*record.keys, *COLUMNS]]
            record.save(table, options.out)
            print(table.dropna(axis=1, how="all").to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
