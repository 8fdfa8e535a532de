"""Formulas as MathML, which browsers typeset with no script and no network."""

import html
import re
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

from markupsafe import Markup, escape

from spam_explorer import checks

# As in Pandoc, "$5 or $6" is no formula: neither end may be a space, and no digit may follow.
FORMULA = re.compile(r"(?<!\\)(?:\$\$(.+?)\$\$|\$(?!\s)([^$]+?)(?<!\s)\$(?!\d))", re.DOTALL)
_WITH_PUNCTUATION = re.compile(rf"{FORMULA.pattern}([.,:?)]*)", re.DOTALL)  # kept on its line

# Anything else, such as the target of \href or the CSS of \style, is dropped.
_ATTRIBUTES = {
    *("accent", "columnalign", "display", "displaystyle", "fence", "form", "linethickness"),
    *("lspace", "mathvariant", "maxsize", "minsize", "movablelimits", "rspace", "stretchy"),
    "width",
}


@lru_cache(maxsize=512)
def formula(latex: str, block: bool = False) -> Markup:
    r"""Typeset LaTeX, within a line or as a block. The formula cannot bring HTML of its own.

    Examples
    --------
    >>> "<msub><mi>ε</mi><mn>2</mn></msub>" in formula(r"\varepsilon_2")
    True
    """
    from latex2mathml.converter import convert_to_element

    try:
        root: Element = convert_to_element(latex, display="block" if block else "inline")
    except Exception:  # the converter raises a dozen kinds, most with no message
        raise ValueError(f"The formula {checks.shown(latex)} is not valid LaTeX.") from None
    for element in root.iter():
        if element.tag == "mi" and re.match(r"\\[a-zA-Z]", element.text or ""):
            raise ValueError(f"{element.text} in a formula cannot be typeset.")
        element.text = html.unescape(element.text or "")
        element.attrib = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES}
        _space_as_tex(element)
    for radical in list(root.iter("msqrt")):
        # A browser hangs the sign from the top of its content: over a low letter, below the line.
        radical.append(Element("mspace", height="0.8em"))
    return Markup(tostring(root, encoding="unicode", short_empty_elements=False))


def _space_as_tex(element: Element) -> None:
    """Mend the spaces that a browser would set around ±, |, / and the comma of 1{,}000."""
    if element.tag == "mi" and element.text == "±":
        element.tag = "mo"
    elif element.tag == "mo" and element.text in {"|", "/"}:
        element.attrib |= {"lspace": "0", "rspace": "0"}
    elif element.tag == "mrow" and len(element) == 1 and element[0].tag == "mo":
        element[0].attrib |= {"lspace": "0", "rspace": "0"}


def typeset(text: str) -> Markup:
    r"""Typeset each $...$ and $$...$$. The rest is escaped, unless it is HTML from a template.

    Examples
    --------
    >>> print(typeset(r"$5 < \$6"))
    $5 &lt; $6
    """
    page = str(escape(text))

    def replace(match: re.Match[str]) -> str:
        maths = formula(html.unescape(match[1] or match[2]), block=bool(match[1]))
        return f'<span class="spam-unbroken">{maths}{match[3]}</span>' if match[3] else maths

    return Markup(_WITH_PUNCTUATION.sub(replace, page).replace(r"\$", "$"))
