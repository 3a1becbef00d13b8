"""The number of factors that tenFM_rank finds when the data change their units."""

import warnings
from functools import partial

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.factor_ranks import RANKS, draw


def units_run(unit, options, rng):
    x = unit * draw(rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        right = tuple(ts.tenFM_rank(x, **options).factor_num) == RANKS
    warned = any("units" in str(warning.message) for warning in caught)
    return {
        "right": right,
        "warned": warned,
        "wrong in silence": not right and not warned,
        "unit_free": tuple(ts.tenFM_rank(x, unit_free=True, **options).factor_num) == RANKS,
    }


def units(reps, n_jobs):
    def rows():
        for rank, penalty in ("IC", 1), ("ER", 2):
            for unit in 0.01, 0.5, 1, 100:
                run = partial(units_run, unit, {"rank": rank, "penalty": penalty})
                shares = average(replicate(run, reps, n_jobs))
                yield rank, penalty, unit, *(f"{share:.2f}" for share in shares.values())

    header = ["Criterion", "Penalty", "Noise sd", "True ranks", "Warns", "Wrong in silence"]
    title = f"16 x 12, ranks {RANKS}, T = 300; shares of {reps} runs"
    print_table(title, [*header, "True ranks, `unit_free`"], rows())


if __name__ == "__main__":
    run_parts(__doc__, {"units": (units, 100)})
