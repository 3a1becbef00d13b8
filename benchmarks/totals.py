"""Coverage of cells, of totals and of sums over steps, on series with a known future.

python -m benchmarks.totals [SERIES [LENGTH]]
"""

import sys

import numpy as np
from joblib import Parallel, delayed

from tests.designs.totals import KINDS, coverage


def main(count="100", n="200"):
    print("95% intervals: the percentage covered (below, above)")
    for kind in KINDS:
        for model in "pooled", "auto":
            tasks = (delayed(coverage)(kind, model, int(n), seed) for seed in range(int(count)))
            runs = Parallel(n_jobs=-1)(tasks)
            tails = {key: 100 * np.mean([run[key] for run in runs], axis=0) for key in runs[0]}
            cells = (f"{key} {100 - a - b:.1f} ({a:.1f}, {b:.1f})" for key, (a, b) in tails.items())
            print(f"{kind:12}{model:7}", "  ".join(cells), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
