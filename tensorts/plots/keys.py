"""The entries of legends."""

from typing import Any


def line_key(label: str, colour: Any, style: Any = "-", **options: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], label=label, color=colour, linestyle=style, **options)


def band_key(label: str, colour: Any, alpha: float) -> Any:
    from matplotlib.patches import Patch

    return Patch(label=label, color=colour, alpha=alpha, linewidth=0)
