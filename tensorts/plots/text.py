"""Text that fits the room it has in a figure, and is drawn as it is written."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from tensorts.support.text import one_line, shortened

#: The height of a line in inches, for each point of its size.
LINE_HEIGHT = 1.25 / 72


def plain(label: object) -> str:
    """Keep matplotlib from reading dollar signs in a label as mathematics."""
    from matplotlib import rcParams

    parsed = rcParams["text.parse_math"] or rcParams["text.usetex"]
    return str(label).replace("$", r"\$") if parsed else str(label)


def is_formula(title: str) -> bool:
    """Whether dollar signs enclose what can only be mathematics, as in $\\beta_1$."""
    from matplotlib.mathtext import MathTextParser

    inner = title.split("$")[1::2]
    if title.count("$") % 2 or not inner or not all(re.search(r"[\\^_]|^\w$", x) for x in inner):
        return False
    try:
        MathTextParser("path").parse(title.replace("\n", " "))
    except ValueError:
        return False
    return True


@cache
def _ems(letter: str, family: tuple[str, ...]) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    if ord(letter) >= 0x2E80:  # The font may lack it, and would warn.
        return 1.2 if unicodedata.east_asian_width(letter) in "WF" else 0.7
    font = FontProperties(family=list(family), size=100)
    around, between = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in ("||", f"|{letter}|")
    )
    return (between - around) / 100


def inches(text: str, size: float) -> float:
    """The width of its longest line, at `size` points; with a little to spare for hinting."""
    from matplotlib import rcParams

    family = tuple(rcParams["font.family"])
    return 1.05 * size / 72 * max(sum(_ems(c, family) for c in line) for line in text.split("\n"))


def _lines(text: str, width: float, size: float) -> list[str]:
    lines = [""]
    for word in re.findall(r"[^ /_]*[/_]+|[^ /_]+ *| +", text):
        if lines[-1] and inches((lines[-1] + word).rstrip(), size) > width:
            lines.append("")
        for letter in word:  # A word that is longer than a line is broken.
            if lines[-1] and letter != " " and inches(lines[-1] + letter, size) > width:
                lines.append("")
            lines[-1] += letter
    return [line.strip() for line in lines]


def fitted(labels: Sequence[object], width: float, size: float, most: int = 1) -> list[str]:
    """Each label on at most `most` lines of `width` inches, cut where it must be."""
    text = list(map(one_line, labels))
    found = {label: [label] for label in text if inches(label, size) <= width}
    room = min(max(map(len, text), default=0), round(250 * width * most / size))
    while rest := [label for label in dict.fromkeys(text) if label not in found]:
        for label, cut in zip(rest, shortened(rest, max(room, 2))):
            if len(lines := _lines(cut, width, size)) <= most or room <= 2:
                found[label] = lines
        room -= max(room // 12, 1)
    return ["\n".join(found[label]) for label in text]


def extent(texts: Sequence[str], size: float) -> tuple[float, float]:
    """The greatest width and height among `texts`, in inches."""
    lines = max((text.count("\n") + 1 for text in texts), default=0)
    return max((inches(text, size) for text in texts), default=0.0), lines * size * LINE_HEIGHT


def title_text(title: object, caption: str, width: float) -> str:
    """Both, ready to draw, on as many lines as a figure of that `width` needs."""
    if is_formula(title := str(title or "")):
        return "; ".join(filter(None, (title, plain(caption))))
    whole = "; ".join(filter(None, (title, caption)))
    return plain("\n".join(fitted(whole.split("\n"), width - 0.3, 12, 6)))


def tick_number(value: float, _: object = None) -> str:
    """In full or with a letter, since an offset above a panel would run into its title."""
    for unit, scale in ("G", 1e9), ("M", 1e6):
        if scale <= abs(value) < 1000 * scale:
            return f"{value / scale:.6g}{unit}"
    return f"{value:.7g}"
