"""Rewrite the recording from an installed tensorTS: python -m tests.reference.record"""

from tensorts_compat import session, versions
from tensorts_compat.convert import to_sexp
from tests.reference.grid import CASES, RECORDING, build

SAVE = """function(values, keys, versions, path)
    saveRDS(list(versions = versions, cases = setNames(values, keys)), path, compress = "xz")"""


def main():
    values = []
    for key in CASES:
        call, seed = build(key, r_compat=True)
        values.append(call.in_r(seed)[0])
    cases = session.interface().ListSexpVector(values)
    session.evaluate(SAVE)(cases, to_sexp(list(CASES)), to_sexp(versions()), str(RECORDING))
    print(f"recorded {len(values)} cases from {versions()}")


if __name__ == "__main__":
    main()
