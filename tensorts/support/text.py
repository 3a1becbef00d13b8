"""Labels and lines cut to a width."""

import html
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile

#: Printed results keep within so many characters.
WIDTH = 100
DOTS = "\N{HORIZONTAL ELLIPSIS}"


def one_line(label: object) -> str:
    return " ".join(str(label).splitlines()).replace("\t", " ")


def shortened(labels: Sequence[str], room: int) -> list[str]:
    """Each label in at most `room` characters. Those that begin alike show where they differ."""
    cut = {label: label if len(label) <= room else label[: room - 1] + DOTS for label in labels}
    groups = defaultdict[str, list[str]](list)
    for label, start in cut.items():
        groups[start].append(label)
    head = room // 3
    for group in (group for group in groups.values() if len(group) > 1 and head):
        tail = room - head - 1
        # As much of what they share as there is room for, before the point at which they part.
        shared = sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*group)))
        skipped = min(shared, max(map(len, group)) - tail)
        for label, rest in zip(group, shortened([label[skipped:] for label in group], tail)):
            cut[label] = label[:head] + DOTS + rest
    return [cut[label] for label in labels]


def wrapped(lines: Iterable[str], indent: str = "") -> list[str]:
    """Lines within `WIDTH`; what runs over is indented further."""
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent + " " * 8, break_on_hyphens=False)
    return [part for line in lines for part in wrapper.wrap(line) or [""]]


def as_html(lines: Sequence[str], body: str = "") -> str:
    """Escaped `lines` above `body`, in a block whose dollar signs notebooks leave alone."""
    text = "\n".join(map(html.escape, lines))
    return (
        '<div class="tex2jax_ignore mathjax_ignore">\n'
        f'<pre style="white-space: pre-wrap">{text}</pre>\n{body}</div>'
    )
