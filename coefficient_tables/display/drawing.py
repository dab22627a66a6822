"""Draw a figure as SVG in which text stays text, and the ids are the same on every run.

matplotlib offers both only through `rcParams`, which all threads share. So we extend its renderer, through
the public methods that every backend has.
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
# For each alignment: SVG's name for it, and the anchor's position as a share of the text's width.
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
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
        """Write a text element, anchored by its alignment, since the browser's font may be wider."""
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
        """Measure text. A letter that the font lacks counts as a wide letter, since the browser draws it."""
        font = get_font(findfont(prop))
        measured = "".join(letter if font.get_char_index(ord(letter)) else WIDE_LETTER for letter in s)
        return super().get_text_width_height_descent(measured, prop, ismath)


class _Canvas(FigureCanvasBase):
    """A canvas that makes the figure's layout measure text with our renderer."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(figure, io.StringIO())

    def get_renderer(self) -> _Renderer:
        return self._renderer


def svg_element(figure: Figure, salt: str) -> str:
    """Return a figure as an `svg` element. `salt` keeps its ids apart from those of other figures.

    The figure gets a new canvas and resolution, so it should not be used for anything else.
    """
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
