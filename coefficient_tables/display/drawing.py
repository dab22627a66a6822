"""A figure as SVG whose text stays text and whose ids are the same each time.

matplotlib offers both only through `rcParams`, which all threads share, so we have our own renderer.
"""

import hashlib
import io
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font

POINTS_PER_INCH = 72
WIDE_LETTER = "W"


class _Renderer(RendererSVG):
    def __init__(self, figure: Figure, out: io.StringIO, salt: str) -> None:
        self._salt = salt
        width, height = figure.get_size_inches() * POINTS_PER_INCH
        super().__init__(width, height, out, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))

    def _make_id(self, kind: str, content: object) -> str:
        return kind + hashlib.sha256(f"{self._salt}{content}".encode()).hexdigest()[:10]

    def _draw_text_as_path(self, *args: Any, **keywords: Any) -> None:
        self._draw_text_as_text(*args, **keywords)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """A letter that the font lacks counts as a wide one, with no warning: the browser draws it."""
        font = get_font(findfont(prop))
        measured = "".join(letter if font.get_char_index(ord(letter)) else WIDE_LETTER for letter in s)
        return super().get_text_width_height_descent(measured, prop, ismath)


class _Canvas(FigureCanvasBase):
    """It gives the figure's layout our renderer to measure with."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(figure, io.StringIO(), "")

    def get_renderer(self) -> _Renderer:
        return self._renderer


def svg_element(figure: Figure, salt: str) -> str:
    """The `svg` element of a figure that is used for nothing else. `salt` sets its ids apart in a page."""
    out = io.StringIO()
    figure.set_dpi(POINTS_PER_INCH)
    _Canvas(figure)
    renderer = _Renderer(figure, out, salt)
    figure.draw(renderer)
    renderer.finalize()
    text = out.getvalue()
    return text[text.index("<svg") :]
