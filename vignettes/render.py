"""Write a vignette's page from its script: python vignettes/render.py jss [arguments]

The script is split at its `# %%` marks. Each code cell is run, and what it prints and the
figures that it saves follow it on the page.
"""

import contextlib
import io
import re
import sys
from pathlib import Path

HERE = Path(__file__).parent


def render(name, arguments, target):
    """Run the vignette, with its figures going to `target`/figures/`name`; return the page."""
    figures = target / "figures" / name
    for old in figures.glob("*.png"):
        old.unlink()
    sys.argv = [f"{name}.py", *arguments, str(figures)]
    _, *cells = re.split(r"^# %%", (HERE / f"{name}.py").read_text(), flags=re.MULTILINE)
    page = [f"<!-- Generated from {name}.py by render.py; edit the script. -->"]
    namespace, shown = {"__name__": "__main__"}, set()
    for cell in cells:
        kind, _, body = cell.partition("\n")
        if "[markdown]" in kind:
            page.append(re.sub(r"^# ?", "", body, flags=re.MULTILINE).strip())
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(body, f"{name}.py", "exec"), namespace)
        page.append(f"```python\n{body.strip()}\n```")
        if text := printed.getvalue().rstrip():
            page.append(f"```text\n{text}\n```")
        new = sorted(set(figures.glob("*.png")) - shown)
        page += [f"![{path.stem}]({path.relative_to(target).as_posix()})" for path in new]
        shown.update(new)
    return "\n\n".join(page) + "\n"


if __name__ == "__main__":
    vignette, *rest = sys.argv[1:]
    (HERE / f"{vignette}.md").write_text(render(vignette, rest, HERE))
