"""Builds the manual as a site: python -m sphinx -c docs . site

The source folder is the repository, so that the pages' links work in both places. The README is the first page.
"""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = {"tutorials": "Tutorials", "how-to": "How-to guides", "explanations": "Explanations", "reference": "Reference"}

project = html_title = "tas-bench"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of an option into a dash.
html_theme = "furo"
html_copy_source = html_show_copyright = html_use_index = False


def _menu(entries, *options):
    return "\n".join(["", "```{toctree}", ":hidden:", *options, *dict.fromkeys(entries), "```", ""])


def _adapt(app, name, source):
    """Adds the menu, in the order of the page's own links. A site cannot show a folder, so such a link becomes text."""
    text, folder = source[0], (ROOT / name).parent
    pages = re.findall(r"\]\(([\w/-]+)\.md\)", text)
    if name == root_doc:
        # The table of the manual comes last, and it sets the order.
        pages = list(dict.fromkeys(reversed(pages)))[::-1]
        for part, caption in PARTS.items():
            text += _menu([page for page in pages if page.startswith(f"docs/{part}/")], f":caption: {caption}")
        text += _menu(["CONTRIBUTING"], ":caption: Project")
    elif name == "docs/reference/drivers":
        text += _menu(page for page in pages if page.startswith("drivers/"))
    source[0] = re.sub(r"\[([^][]+)\]\(([^)#]+)\)", lambda link: link[1 if (folder / link[2]).is_dir() else 0], text)


def _add_index(app, error):
    if not error:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", _adapt)
    app.connect("build-finished", _add_index)
