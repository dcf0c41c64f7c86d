"""The time and memory of `depmt run --by` on a simulated .h5ad of single cells."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

POOL = 10_000


def write_cells(path, n_cells, n_genes, n_samples, n_types):
    """Cells are drawn from a pool, and appended to a layer, so that none is ever all in memory."""
    rng = np.random.default_rng(0)
    means = rng.gamma(0.25, 0.25, n_genes)
    parts = [sparse.csr_matrix(rng.poisson(means, (500, n_genes))) for _ in range(POOL // 500)]
    pool, samples = sparse.vstack(parts).astype("f4"), rng.integers(n_samples, size=n_cells)
    obs = pd.DataFrame({"sample": samples, "cell_type": rng.integers(n_types, size=n_cells)})
    obs["condition"] = np.where(samples % 2, "treated", "control")
    var = pd.DataFrame(index=[f"g{at}" for at in range(n_genes)])
    anndata.AnnData(obs=obs.rename(index=str), var=var).write_h5ad(path)
    with h5py.File(path, "a") as file:
        anndata.io.write_elem(file["layers"], "counts", pool)
        counts = anndata.io.sparse_dataset(file["layers/counts"])
        for _ in range(n_cells // POOL - 1):
            counts.append(pool[rng.integers(POOL, size=POOL)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=500_000, help=f"a multiple of {POOL}")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_cells(path := Path(folder, "cells.h5ad"), options.cells, 20_000, 40, 8)
        words = (
            "-m depmt run cells.h5ad --layer counts --sum-by sample --by cell_type --group "
            "condition --contrast treated control --out by_type.tsv"
        )
        start = time.perf_counter()
        subprocess.run([sys.executable, *words.split()], cwd=folder, check=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024  # on Linux
        seconds, size = time.perf_counter() - start, path.stat().st_size
    print(f"A file of {size / 1e9:.1f} GB took {seconds:.0f} s and {peak / 1e9:.2f} GB.")


if __name__ == "__main__":
    main()
