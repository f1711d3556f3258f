"""The few elements that all displays share. Whatever takes text escapes it."""

from collections.abc import Iterable
from html import escape

WIDTH = 780
ROW = 20

# Okabe and Ito's colours, without the black and the yellow that a theme may hide.
_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def box(x: float, y: float, width: float, height: float, fill: str, tip: str = "") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" width="{max(width, 1):.1f}" height="{max(height, 1):.1f}"'
    return f'<rect {place} fill="{fill}"><title>{escape(tip)}</title></rect>'


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    """`y` is the middle of the line."""
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def figure(title: str, shapes: Iterable[str] = (), height: float = 0, note: str = "") -> str:
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{escape(title)}" '
        f'viewBox="0 0 {WIDTH} {height:.0f}" width="{WIDTH}" fill="currentColor" font-size="12" '
        f'style="display:block;max-width:100%;height:auto;margin:6px 0">{"".join(shapes)}</svg>'
    )
    # The classes keep MathJax from taking the dollars in an id for a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="font:13px sans-serif">'
        f"<b>{escape(title)}</b>{drawing if height else ''}"
        f'<div style="opacity:.75;max-width:{WIDTH}px">{escape(note)}</div></div>'
    )
