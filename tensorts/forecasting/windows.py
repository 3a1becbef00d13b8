"""Which frames a rolling forecast may see."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.windows import expanding_windows, known_at, prepare
from tensorts.series.series import Series


@dataclass(frozen=True)
class Windows:
    """The frames of `series` before an origin: all of them, or at most the last `width`."""

    series: Series
    width: int | None = None

    def start(self, origin: int) -> int:
        return 0 if self.width is None else max(origin - self.width, 0)

    def frames(self, origin: int, stop: int | None = None, recipe: Recipe | None = None) -> Series:
        """The window at `origin`, continued to `stop` if that is given."""
        return known_at(self.series, stop or origin, recipe or Recipe()).since(self.start(origin))

    def at(self, origin: int, recipe: Recipe) -> Prepared:
        return prepare(self.frames(origin, recipe=recipe), recipe)

    def run(self, origins: range, recipe: Recipe, cached: bool) -> Iterator[Prepared]:
        """If `cached`, the fit to each window may use what the last one left in its `cache`."""
        cache: dict[Any, Any] | None = {} if cached else None
        sliding = (self.at(origin, recipe) for origin in origins)
        for window in sliding if self.width else expanding_windows(self.series, recipe, origins):
            window.run_cache = cache
            yield window

    def text(self, origin: int) -> str:
        """An origin as a message gives it, with the window's last time if it has one."""
        series = self.series
        if series.labels is None or series.labels.time is None:
            return (
                f"origin {origin} (the window {series.name}[{self.start(origin) or ''}:{origin}])"
            )
        last = series.labels.time[origin - 1 : origin].astype(str)[0]
        return f"origin {origin} (the window that ends at {last})"
