"""The parts that the HTML reports share: a template engine that escapes text, and charts as inline SVG."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .console import cost_rows, figure, name_and_unit
from .drawing import svg_element
from .words import words

INTERNAL = "#2b6a8e"
EXTERNAL = "#d9822b"
LABEL_CHARACTERS = 28


def chart(height: float, width: float = 4.6) -> Axes:
    """Return axes on a new figure, whose size is in inches. No window opens, and pyplot is not used."""
    axes = Figure((width, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def label(text: str) -> str:
    """Return a user's text as a chart's label: short, on one line, and never read as a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return (text if len(text) <= LABEL_CHARACTERS else text[: LABEL_CHARACTERS - 1] + "…").replace("$", r"\$")


def svg(axes: Axes, caption: str, size: str = "") -> Markup:
    """Return a chart as an HTML figure. Its text stays text, which matplotlib escapes.

    With the `size` "large" the chart fills the page's width. With "long" it also scrolls sideways on a phone.
    """
    assert isinstance(axes.figure, Figure)
    picture = Markup(svg_element(axes.figure, caption))
    return Markup('<figure class="{}"><figcaption>{}</figcaption>{}</figure>').format(size, caption, picture)


def cost_chart(costs: Mapping[str, float], external: Collection[str]) -> Markup:
    """Return a bar chart of the costs by item, coloured by whether the operator or society bears them."""
    axes = chart(1.1 + 0.26 * len(costs), 3.8)
    items = sorted(costs, key=lambda item: item in external)
    for name, colour, side in (("operator", INTERNAL, False), ("society", EXTERNAL, True)):
        bars = [n for n, item in enumerate(items) if (item in external) == side]
        if bars:
            axes.barh(bars, [costs[items[n]] for n in bars], color=colour, label=name)
    axes.set_yticks(range(len(items)), [label(words(item)) for item in items])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(
        "x", nbins=3 if max(costs.values(), default=0) < 100_000 else 2
    )  # room for long labels
    axes.set_xlabel("EUR")
    if items:
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.4, 1))
    return svg(axes, "Costs by item")


def render(template: Path, **context: Any) -> str:
    """Fill a template, which can use the shared templates and filters, and return the page."""
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent / "templates"])
    engine = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    engine.filters |= {
        "words": words,
        "figure": figure,
        "cents": "{:,.2f}".format,
        "euros": "€{:,.2f}".format,
    }
    engine.globals |= {"cost_rows": cost_rows, "name_and_unit": name_and_unit}
    return engine.get_template(template.name).render(context)
