"""A figure as SVG whose text stays text and whose ids are the same each time.

matplotlib offers both only through `rcParams`, which all threads share. So we extend its renderer, by the
public methods that every backend has.
"""

import hashlib
import io
import re
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font

POINTS_PER_INCH = 72
WIDE_LETTER = "W"
_ANCHORS = {
    "left": ("start", 0.0),
    "center": ("middle", 0.5),
    "right": ("end", 1.0),
}  # with a share of the width
_RANDOM_ID = re.compile(r'(?:(?<= id=")|(?<=href="#)|(?<="url\(#))[a-zA-Z]+[0-9a-f]{10}(?=[")])')


class _Renderer(RendererSVG):
    def __init__(self, figure: Figure, out: io.StringIO) -> None:
        width, height = figure.get_size_inches() * POINTS_PER_INCH
        super().__init__(width, height, out, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """The text is anchored as it is aligned, since the browser's font may be wider than matplotlib's."""
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext and not angle else "center"]
        width, _, _ = self.get_text_width_height_descent(s, prop, False)
        font = f"{prop.get_weight()} {prop.get_size_in_points():g}px 'DejaVu Sans', sans-serif"
        self.writer.element(
            "text",
            s,
            x=f"{share * width:.2f}",
            transform=f"translate({x:.2f} {y:.2f}) rotate({-angle:g})",
            style=f"font: {font}; fill: {to_hex(gc.get_rgb())}; text-anchor: {anchor}",
        )

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """A letter that the font lacks counts as a wide one, with no warning: the browser draws it."""
        font = get_font(findfont(prop))
        measured = "".join(letter if font.get_char_index(ord(letter)) else WIDE_LETTER for letter in s)
        return super().get_text_width_height_descent(measured, prop, ismath)


class _Canvas(FigureCanvasBase):
    """It gives the figure's layout our renderer to measure with."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(figure, io.StringIO())

    def get_renderer(self) -> _Renderer:
        return self._renderer


def svg_element(figure: Figure, salt: str) -> str:
    """The `svg` element of a figure that is used for nothing else. `salt` sets its ids apart in a page."""
    out = io.StringIO()
    figure.set_dpi(POINTS_PER_INCH)
    _Canvas(figure)
    renderer = _Renderer(figure, out)
    figure.draw(renderer)
    renderer.finalize()
    text = out.getvalue()
    prefix = hashlib.sha256(salt.encode()).hexdigest()[:8]
    ids: dict[str, str] = {}
    return _RANDOM_ID.sub(
        lambda found: ids.setdefault(found[0], f"i{prefix}-{len(ids)}"), text[text.index("<svg") :]
    )
