"""Build the manual as a site: python -m sphinx -W -c docs . build/manual

The pages are plain Markdown that reads as it stands in the repository. So the site's root is the
checkout, its front page is the README, and its navigation is the README's table of pages.
"""

import re
import shutil
from pathlib import Path

from pygments.lexers import TextLexer

from lobstergis import __version__

project = html_title = "lobstergis"
release = __version__
html_show_copyright = html_copy_source = False
html_theme = "furo"  # It uses the reader's own fonts, and brings its own scripts.
html_static_path = ["site.css"]
html_css_files = ["site.css"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "data/README.md", "docs/*.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of an option into a dash.

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"
python_maximum_signature_line_length = 300


def navigation(readme: str) -> str:
    """A toctree for each part of the table of pages: a row that starts in bold begins a part."""
    table = readme.partition("\n## Manual\n")[2]
    trees = []
    for part, rows in re.findall(r"^\| \*\*(.+?)\*\*(.*?)(?=^\| \*\*|^$)", table, re.M | re.S):
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[(.+?)\]\((.+?)\)", rows)]
        trees.append("\n".join(["```{toctree}", ":hidden:", f":caption: {part}", *pages, "```"]))
    return "\n\n".join(trees)


def add_navigation(app, page, source):
    if page == root_doc:
        source[0] += "\n\n" + navigation(source[0])


def index_options(app, page, source):
    """Enter each option's first row in the index, whose main entries lead a search's results."""
    seen = set()

    def entered(row: re.Match) -> str:
        flag, keyword = row[1], row[1][2:].replace("-", "_")
        if flag in seen:
            return row[0]
        seen.add(flag)
        names = [flag] if keyword in flag else [flag, keyword]
        entries = "".join(f"{{index}}`\u200b <!{name}>`" for name in names)
        return f"| {entries}`{flag}"

    if page == "docs/options":
        source[0] = re.sub(r"^\| `(--[\w-]+)", entered, source[0], flags=re.M)


def name_functions(app, what, name, member, options, signature, returns):
    """A default such as <function silent> is shown by its name."""
    return signature and re.sub(r"<function (\w+)>", r"\1", signature), returns


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("source-read", index_options)
    app.connect("autodoc-process-signature", name_functions)
    app.connect("build-finished", add_index)
