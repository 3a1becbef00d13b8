"""Read the portfolio files of the Fama and French Data Library, for the vignettes."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import tensorts as ts

SORTS = {
    32: {"size": ["small", "big"], "book-to-market": [1, 2, 3, 4], "profitability": [1, 2, 3, 4]},
    100: {"size": list(range(1, 11)), "book-to-market": list(range(1, 11))},
}


def read_portfolios(path, count):
    """The first monthly block, the value-weighted returns, with missing ones as NaN.

    The files have prose above the header and further blocks below. Their last sort varies
    fastest, and -99.99 or -999 marks a missing return.
    """
    data = Path(path).read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    rows = []
    for line in data.decode(encoding, errors="replace").splitlines():
        cells = [cell.strip(' "') for cell in line.rstrip(", ").split(",")]
        if re.fullmatch(r"\d{6}", cells[0]):
            if rows and cells[0] == rows[0][0]:
                break
            rows.append(cells)
        elif rows and re.search("[A-Za-z]", line):
            break
    if not rows or any(len(row) != count + 1 for row in rows):
        raise SystemExit(f"{path} is not the data library's CSV file of {count} portfolios")
    values = np.array([row[1:] for row in rows], dtype=float)
    values[np.isin(values, (-99.99, -999))] = np.nan
    sorts = SORTS[count]
    series = ts.as_series(values.reshape(-1, *map(len, sorts.values())), modes=sorts)
    months = pd.to_datetime([row[0] for row in rows], format="%Y%m")
    return ts.as_series(series.assign_coords(time=months))
