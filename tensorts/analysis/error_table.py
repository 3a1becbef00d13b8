"""The table that `backtest` returns. Importing this module imports pandas."""

from typing import ClassVar

import pandas as pd


class ErrorTable(pd.DataFrame):
    """A DataFrame of errors by model, with the forecasts behind it as `forecasts`."""

    _metadata: ClassVar[list[str]] = ["forecasts"]
