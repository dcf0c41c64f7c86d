"""Reruns the benchmarks behind the manual with their recorded options, and remakes its tables.

Name some pages to rerun only theirs. All of them take about three hours on 2 cores.
"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from records import RESULTS

_SET_ASIDE = "--cohorts lung_harvard ovary_gse51088 breast_phospho lcl_montgomery"
BY_PAGE = {
    "power": ["contrasts.py", "power.py", "stability.py"],
    "validation": ["spike_in.py --recorded", "counts.py --replicates 40"],
    "real-studies": ["real_studies.py", "floors.py", "outside_truths.py"],
    "references": [
        "references.py --parts main",
        "references.py --parts references designs --replicates 24 --null-replicates 48 "
        "--auto-replicates 0",
    ],
    "designs": ["designs.py --replicates 60"],
    "terms": [
        f"terms.py {_SET_ASIDE} --replicates 8",
        "terms.py --designs '4 x 6' --replicates 30",
        f"terms.py {_SET_ASIDE} --designs '4 x 6' --changed 0 --replicates 30",
    ],
    "effects": ["effects.py"],
    "phospho": [
        "screen_audit.py --replicates 60",
        "proteins.py",
        "presence.py",
        "peptides.py",
        "peptides.py --time",
        "dropout.py",
    ],
    "sets": ["sets.py --replicates 30", "sets.py --time"],
    "bound": ["bounds.py", "bounds.py --parts errors --changed 0.1 --replicates 50"],
    "scales": ["normalization.py", "normalization.py --method bh"],
    "check": ["sample_flags.py"],
    "methods": ["dbh_levels.py"],
    "edges-and-arms": ["dbh_settings.py"],
    "papers": ["papers.py"],
    "report": ["report_page.py"],
    "speed": ["speed.py"],
}


def failed(command, *more):
    script, *words = shlex.split(command)
    print("+", command, flush=True)
    return subprocess.run(
        [sys.executable, Path(__file__).with_name(script), *words, *more]
    ).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", metavar="PAGE", help=", ".join(BY_PAGE))
    pages = parser.parse_args().pages or list(BY_PAGE)
    if unknown := [page for page in pages if page not in BY_PAGE]:
        parser.error(f"no benchmark is behind {', '.join(unknown)}")
    missed = [one for page in pages for one in BY_PAGE[page] if failed(one, "--out", RESULTS)]
    missed += [one for one in ("summarize.py", "speed_page.py") if failed(one)]
    if missed:
        sys.exit(f"These failed, or missed a target: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
