"""The result of a hypothesis test."""

from tensorts.fits.register import Stored, register_stored
from tensorts.fits.verdicts import Verdict


class HypothesisTest(Verdict):
    """``statistic``, ``df`` and ``p.value``, with the test's name and its ``null`` hypothesis."""

    def _subject(self) -> tuple[str, str]:
        return self["test"], self["null"]


register_stored(Stored("test result", HypothesisTest))
