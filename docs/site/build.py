"""Build the manual as a site, strictly: python docs/site/build.py [folder]

The pages are gathered in a scratch folder, since some live outside docs/ and all have links that
are written for the repository. Equations are then set as MathML, so the site loads no script
from elsewhere.
"""

import html
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from latex2mathml.converter import convert

ROOT = Path(__file__).resolve().parents[2]
PAGES = ("README.md", "CONTRIBUTING.md", "docs/**/*.md", "vignettes/*.md")
OTHERS = ("LICENSE", "CITATION.cff", "docs/**/*.png", "docs/**/*.css", "vignettes/**/*.png")
EQUATION = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)


def relinked(text, inside):
    """On the site, what is `inside` docs/ stands beside the other pages."""
    if inside:
        text = re.sub(r"\]\(\.\./(?=vignettes/|[A-Z])", "](", text)
    else:
        text = re.sub(r"(\]\((?:\.\./)?)docs/", r"\1", text)
    text = text.replace("](README.md", "](index.md")
    return re.sub(r"^```math\n(.*?)\n```", r"$$\n\1\n$$", text, flags=re.DOTALL | re.MULTILINE)


def gather(folder):
    for path in (path for pattern in (*PAGES, *OTHERS) for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        target = folder / name.removeprefix("docs/").replace("README.md", "index.md")
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".md":
            target.write_text(relinked(path.read_text(), name.startswith("docs/")))
        else:
            shutil.copy(path, target)


def with_mathml(page):
    def rendered(match):
        result = convert(
            html.unescape(match[2]), display="block" if match[1] == "div" else "inline"
        )
        if "\\" in result:
            sys.exit(f"{page.name}: cannot render {match[2]}")
        return result

    return EQUATION.sub(rendered, page.read_text())


def build(site):
    config = (ROOT / "docs/site/zensical.toml").read_text()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        gather(scratch / "docs")
        pages = [page.relative_to(scratch / "docs").as_posix() for page in scratch.rglob("*.md")]
        if unlisted := [page for page in pages if f'"{page}"' not in config]:
            sys.exit(f"not in the navigation of zensical.toml: {unlisted}")
        (scratch / "zensical.toml").write_text(config.replace("$ROOT", ROOT.as_posix()))
        subprocess.run(
            [sys.executable, "-m", "zensical", "build", "--strict"], cwd=name, check=True
        )
        for page in (scratch / "site").rglob("*.html"):
            page.write_text(with_mathml(page))
        shutil.copytree(scratch / "site", site, dirs_exist_ok=True)


if __name__ == "__main__":
    build(Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "site"))
