"""The figure that every plot draws on. It loads matplotlib, so import it only to draw."""

from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_html_(self) -> Any:
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()
