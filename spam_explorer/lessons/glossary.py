"""The terms of art and their one-line explanations, read from the manual's glossary."""

from functools import cache
from pathlib import Path

# These are everyday words too ("terms that share a variable"), or too common to underline.
_NOT_MARKED = {"variable", "share", "round", "trace"}
_OTHER_FORMS = {
    "sparse additive model": ["SPAM"],
    "query": ["queries"],
    "class": ["classes"],
    "study": ["studies"],
    "frozen variable": ["frozen", "freeze", "freezes"],
    "hash function": ["hash", "hashes", "hashing"],
    "separate": ["separated"],
    "estimate": ["magnitude", "magnitudes"],
    "plan": ["planned", "planner"],
    "share": ["share of variance", "shares of variance"],
    "round": ["rounds"],
    "residual bound": ["residual"],
    "smoothness": ["Hölder"],
    "least squares": ["least-squares"],
    "phase diagram": ["phase transition"],
}


@cache
def meanings() -> dict[str, str]:
    """Return the explanation of each word of the glossary. It may hold $formulas$."""
    inside = Path(__file__).with_name("glossary.md")  # in a wheel
    path = inside if inside.exists() else Path(__file__).parents[2] / "docs" / "glossary.md"
    lines = path.read_text(encoding="utf-8").splitlines()
    rows = [line[2:].split(" | ") for line in lines if line.startswith("| ")]
    return {word: meaning for word, meaning, *_ in rows if word not in {"Word", "---"}}


@cache
def forms() -> dict[str, str]:
    """Map each spelling that a page should explain, in lower case, to its word in the glossary.

    Examples
    --------
    >>> forms()["queries"], forms()["thresholds"], forms()["(p2)"]
    ('query', 'threshold', '(P1), (P2)')
    """
    found: dict[str, str] = {}
    for word in meanings():
        spellings = [] if word in _NOT_MARKED else [*word.split(", "), f"{word}s"]
        found |= {form.lower(): word for form in (*spellings, *_OTHER_FORMS.get(word, ()))}
    return found
