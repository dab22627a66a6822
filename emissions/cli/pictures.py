"""A figure as a file."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from coefficient_tables.display.console import say
from coefficient_tables.files.writing import write_bytes, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".svg", ".png", ".pdf")


def write_picture(output: str, figure: "Figure") -> None:
    """In the format of the name's ending; `-` is SVG on stdout."""
    drawing = io.BytesIO()  # matplotlib does not survive a failed write of a PDF
    figure.savefig(drawing, format=Path(output).suffix[1:].lower() or "svg", dpi=130)
    if output == "-":
        write_text("-", drawing.getvalue().decode())
        return
    write_bytes(output, drawing.getvalue())
    say(f"Wrote {output}.")
