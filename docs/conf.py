from docutils import nodes
from latex2mathml.converter import convert

from sklearn_lnc import __version__

project = "sklearn-lnc"
release = __version__
copyright = "The sklearn-lnc developers"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "examples", "tables"]
html_theme = "furo"
html_math_renderer = "mathml"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
smartquotes = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "generated/gallery",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}


def write_formula(translator, node):
    """Browsers typeset MathML by themselves, so no script or font is fetched."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    spaced = node.astext().replace(r"\log ", r"\log \, ")
    translator.body.append(convert(spaced, display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
