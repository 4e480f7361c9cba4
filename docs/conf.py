"""Settings for `sphinx-build -EWq -c docs . build/manual`, which runs in the root of a clone.

The source folder is that root, so the README is the front page, and a relative link means the same
on the site as in the repository. A link to a file that is not a page becomes a download.
"""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import triggersim

project = "triggersim"
release = triggersim.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = [".*", "build", "docs/site"]
templates_path = [str(Path(__file__).parent / "site" / "templates")]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes only, so that a value such as "counts" can be copied into code.

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
# Some file systems would take the pages of `Fixation` and `fixation` for one.
autosummary_filename_map = {
    f"triggersim.{name}": f"{name}-class" if name[0].isupper() else name
    for name in triggersim.__all__
}
# These keep an entry for several names, as in "a, b: ...", as one entry.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """Make each row of the README's table of pages a section of the sidebar."""
    if page != root_doc:
        return
    table = source[0].partition("\n## Manual\n")[2].partition("\n## ")[0]
    for caption, links in re.findall(r"^\| (.+?) \| (.+) \|$", table, re.MULTILINE):
        if pages := re.findall(r"\]\((docs/\S+?)\.md\)", links):
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Give the front page the name that web servers look for."""
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
