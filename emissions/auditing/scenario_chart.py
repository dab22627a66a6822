"""The scenarios of `what_if` as a picture, item by item."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import pandas as pd

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note
from coefficient_tables.price_status import share_in_words

from .text import comparison_cell, comparison_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABEL_CHARACTERS = 60


def _items_drawn(scenarios: pd.DataFrame) -> list[str]:
    """Society's items, those of the operator that differ, and the sums of both."""
    external = scenarios.attrs["external"]
    differing = [
        item for item in scenarios.attrs["internal"] if scenarios.loc[f"{item}_eur"].nunique(dropna=False) > 1
    ]
    return [*differing, *external, "external", *(["total"] if differing else [])]


def _label(scenarios: pd.DataFrame, name: str) -> str:
    """A user's text is short, on one line, and never read as a formula."""
    text = " ".join(comparison_name(scenarios, name).split())
    if len(text) > LABEL_CHARACTERS:
        text = "…" + text[1 - LABEL_CHARACTERS :]
    return text.replace("$", r"\$")


def _draw_item(axes: "Axes", scenarios: pd.DataFrame, item: str, external: Collection[str]) -> None:
    for place, name in enumerate(scenarios):
        eur = scenarios.at[f"{item}_eur", name]
        text = comparison_cell(scenarios, f"{item}_eur", name)
        lacking = set(scenarios.attrs["not_priced"][name])
        if pd.notna(eur) and (
            (item == "total" and lacking) or (item == "external" and lacking & set(external))
        ):
            text += ", of what is priced"
        share = scenarios.attrs["unverified_share"][name]
        if item == "external" and share:
            text += f"; {share_in_words(share)} unverified"
        if pd.notna(eur):
            axes.barh(place, eur, color=f"C{place}")
        axes.annotate(
            "left out" if text == "-" else text,
            (0 if pd.isna(eur) else eur, place),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
            fontstyle="italic" if pd.isna(eur) else "normal",
        )
    title = {"external": "society's costs in all", "total": "all costs"}.get(item, words(item))
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    axes.set_yticks(range(scenarios.shape[1]), [_label(scenarios, name) for name in scenarios], size="small")
    axes.set_ylim(scenarios.shape[1] - 0.5, -0.5)
    axes.spines[["top", "right"]].set_visible(False)


def plot_what_if(scenarios: pd.DataFrame) -> "Figure":
    """Draw what `what_if` returns: for each cost item, a bar for each scenario, in EUR.

    It shows society's items, and those of the operator that differ. What is not priced has no bar,
    and says so.

    Parameters
    ----------
    scenarios : DataFrame
        From `what_if`, with all its rows and any of its columns.

    Returns
    -------
    matplotlib.figure.Figure
        No window opens; save it with `savefig`.

    Raises
    ------
    InputError
        If the frame is not one that `what_if` returned.

    Examples
    --------
    >>> import emissions
    >>> trips = {"vehicle": ["A"], "distance_km": [100], "load_t": [12], "speed_kmh": [70]}
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> sets = {"UBA": {"prices": "uba-4.0"}}
    >>> figure = emissions.plot_what_if(emissions.what_if(trips, fleet, scenarios=sets))
    >>> figure.axes[0].get_title("left")
    'climate'
    """
    from matplotlib.figure import Figure

    attrs = getattr(scenarios, "attrs", {})
    items = [*attrs.get("internal", ()), *attrs.get("external", ()), "external", "total"]
    whole = "external" in attrs and all(f"{item}_eur" in scenarios.index for item in items)
    if not whole or scenarios.empty or not set(scenarios) <= set(attrs["not_priced"]):
        text = (
            "plot_what_if draws the table that what_if returns; give it with all its rows and its own names"
        )
        raise InputError(Note(text, "not_a_comparison"))
    items = _items_drawn(scenarios)
    figure = Figure((9, 0.6 + len(items) * (0.45 + 0.2 * scenarios.shape[1])), layout="constrained")
    panels = figure.subplots(len(items), sharex=True, squeeze=False)[:, 0]
    for axes, item in zip(panels, items, strict=True):
        _draw_item(axes, scenarios, item, attrs["external"])
    last = panels[-1]
    last.set_xlim(0, 1.45 * last.get_xlim()[1])  # room for the figures
    last.xaxis.set_major_formatter("{x:,.10g}")
    last.set_xlabel("EUR")
    return figure
