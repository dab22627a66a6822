"""A shipper's footprint: the emissions of shipments, from their weights and distances."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, counted, listing
from coefficient_tables.files import Source
from coefficient_tables.files.writing import PathLike
from coefficient_tables.settings import SettingsSource, read_settings

from ..fleet.fuel_names import NO_FUEL_KNOWN
from . import ileap
from .assumptions import REFRIGERANTS, Assumptions
from .columns import FOOTPRINT_COLUMNS
from .ledger import Ledger
from .legs import Count, Legs, LegStream, words_of
from .pricing import PricedLegs, Pricer
from .results import Totals, summed
from .shipments import (
    BASES,
    DEFAULT_CLASS,
    MODEL_DEFAULTS,
    Shipments,
    published_intensities,
    published_rows,
)
from .single_legs import AuditedInput
from .sums import group_names
from .text import footprint_text
from .timing import day_texts
from .vehicles import AuditedFleet, truck_without_class

_DEFAULT_EFFECTS = {"empty_share": " The footprint is too low if the truck ever runs empty."}


class _ShipmentAssumptions(Assumptions):
    """The tonne-km and the CO2e that rest on each basis, and the tonne-km that rest on each default."""

    rows_noun = "shipments"
    km_noun = "modelled vehicle-km"
    gas_repair = "For the CO2e of a gas truck, give the carrier's co2e_wtw_g_per_tkm."

    def __init__(self, pricer: Pricer) -> None:
        self._pricer = pricer
        self._counts: defaultdict[str, Count] = defaultdict(Count)  # shipments, and their tonne-km
        self._published: set[int] = set()
        self._co2e_kg = np.zeros(len(BASES))

    def add(self, legs: Legs, priced: PricedLegs) -> None:
        assert legs.own_group is not None
        table = legs.table
        basis = legs.own_group.codes
        tkm = priced.columns["tonne_km"]
        self._co2e_kg += np.bincount(basis, np.nan_to_num(priced.columns["co2e_wtw_kg"]), len(BASES))
        chosen = {name: basis == index for index, name in enumerate(BASES)}
        chosen["coordinates"] = np.isnan(table.numbers("distance_km")).take(legs.row)
        if chosen["modelled"].any():
            chosen |= {
                name: chosen["modelled"] & np.isnan(table.numbers(name)).take(legs.row)
                for name in MODEL_DEFAULTS
            }
        if chosen["published"].any():
            chosen["no class"] = chosen["published"] & (words_of(table, "truck_class") == "").take(legs.row)
            rows = np.bincount(legs.row[chosen["published"]], minlength=len(table.frame)) > 0
            self._published.update(np.unique(published_rows(table, rows)[rows]).tolist())
        for name, mask in chosen.items():
            self._counts[name].add_weighted(legs, mask, tkm)

    def shares(self) -> dict[str, float | None]:
        whole = self._co2e_kg.sum()
        return {
            name: float(kg / whole) if whole else None for name, kg in zip(BASES, self._co2e_kg, strict=True)
        }

    def _in_words(self, *names: str) -> str:
        """Count some shipments in words, such as `2 shipments of 1,000.0 tonne-km`."""
        counts = [self._counts[name] for name in names]
        tkm = sum(count.total for count in counts)
        return f"{counted(sum(count.rows for count in counts), 'shipment')} of {tkm:,.1f} tonne-km"

    def warnings(self) -> list[Note]:
        notes = []
        if self._counts["no class"].rows:
            text = (
                f"No carrier's intensity, segment or truck_class is given for {self._in_words('no class')}, "
                f"and DESNZ's average {DEFAULT_CLASS} is used. A van emits six times as much for each "
                "tonne-km: give truck_class, in a column or under [defaults.shipments]."
            )
            notes.append(Note(text, "default_class", "truck_class"))
        for name, value in MODEL_DEFAULTS.items():
            if self._counts[name].rows:
                text = (
                    f"No {name} is given for the modelled truck of {self._in_words(name)}, and {value:g} is "
                    f"used.{_DEFAULT_EFFECTS.get(name, '')} Give it in a column, or under "
                    "[defaults.shipments]."
                )
                notes.append(Note(text, f"default_{name}", name))
        return notes

    def notes(self) -> list[Note]:
        counts = self._counts
        settings = self._pricer.settings
        notes = []
        if counts["published"].rows:
            text = (
                f"DESNZ's figures, used for {self._in_words('published')}, are averages of diesel vehicles "
                "in the UK, at their average load and with their empty running. Your carriers may differ "
                "widely."
            )
            notes.append(Note(text, "uk_averages"))
        if counts["carrier"].rows:
            text = f"The carriers' own intensities, for {self._in_words('carrier')}, are used as given."
            notes.append(Note(text, "carriers_intensity"))
        if counts["carrier"].rows or counts["published"].rows:
            text = (
                f"Only CO2e is known for {self._in_words('carrier', 'published')}. Their fuel, their air "
                "pollutants and their other external costs are not known, which does not mean zero, and "
                "are in no sum."
            )
            if "climate" in self._pricer.items:
                text += (
                    " Their climate cost is priced from their CO2e from well to wheel, whatever "
                    "climate_scope is."
                )
            notes.append(Note(text, "only_co2e"))
        if counts["modelled"].rows:
            text = (
                "A modelled shipment takes its share, by weight, of a laden truck and of that truck's "
                "empty km. The distance in the result is the sum of those shares, in vehicle-km."
            )
            notes.append(Note(text, "footprint_method"))
        if counts["coordinates"].rows:
            text = (
                f"The distance of {self._in_words('coordinates')} is the great circle between their "
                f"coordinates, times a detour_factor of {settings.detour_factor:g}."
            )
            notes.append(Note(text, "distance_from_coordinates", "detour_factor"))
        return [*notes, REFRIGERANTS]

    def sources(self, of_model_and_prices: Sequence[str]) -> list[str]:
        unused = [] if self._counts["modelled"].rows else self._pricer.model().sources()
        published = [str(published_intensities()[index]) for index in sorted(self._published)]
        return [*published, *(line for line in of_model_and_prices if line not in unused)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Footprint(Totals):
    """The result of `footprint`. The name of each figure ends in its unit.

    `distance_km` is the shipments' share of the km that the modelled trucks drive.
    `shipments`, `write_shipments`, `to_ileap` and `to_html` read the table again, as an `Audit` does.

    Examples
    --------
    >>> import emissions
    >>> result = emissions.footprint({"load_t": [2], "distance_km": [500], "co2e_wtw_g_per_tkm": [80]})
    >>> result.totals["tonne_km"], result.emissions["co2e_wtw_kg"], result.basis["carrier"]
    (1000.0, 80.0, 1.0)
    """

    basis: Mapping[str, float | None]
    """The share of the CO2e that rests on the `carrier`, a `modelled` truck, and a `published` figure."""

    def shipments(self) -> pd.DataFrame:
        """Return the table with each shipment's `basis`, `shipped_km`, quantities and external costs added.

        Returns
        -------
        DataFrame
            A row for each shipment. `attrs` has the `sources` and the `notes`.
        """
        return self._rows()

    def write_shipments(self, output: PathLike) -> None:
        """Write `shipments()` a block at a time.

        Parameters
        ----------
        output : str or path
            A `.csv`, `.xlsx` or `.parquet` file, which is not an input.
        """
        self._write_rows(output)

    def to_ileap(self) -> list[dict[str, Any]]:
        """Return the shipments in the format iLEAP 1.0, as `--ileap` writes them. We claim no certification.

        Returns
        -------
        list of dict
            A ShipmentFootprint for each `shipment_id`. Rows with the same id, date, distance and basis
            form one transport chain element.

        Raises
        ------
        InputError
            If a carrier's intensity has no `co2e_ttw_g_per_tkm` beside it, which iLEAP requires.

        Examples
        --------
        >>> import emissions
        >>> goods = {"shipment_id": ["S1"], "load_t": [2], "distance_km": [500], "truck_class": ["rigid"]}
        >>> emissions.footprint(goods).to_ileap()[0]["tces"][0]["transportActivity"]
        '1000'
        """
        rows = pd.concat([_for_ileap(legs, figures) for legs, figures in self._legs.priced_rows()])
        causes = {
            "co2e_wtw_kg": "CO2e, which row {} lacks; give the carrier's co2e_wtw_g_per_tkm and "
            "co2e_ttw_g_per_tkm",
            "co2e_ttw_kg": "CO2e from tank to wheel too, which row {} lacks; give co2e_ttw_g_per_tkm beside "
            "a carrier's co2e_wtw_g_per_tkm",
        }
        for key, cause in causes.items():
            if rows[key].hasnans:
                text = f"an iLEAP footprint needs {cause.format(listing(rows.index[rows[key].isna()]))}"
                raise InputError(Note(text, "no_co2e", f"{key.removesuffix('_kg')}_g_per_tkm"))
        ileap.check_masses(rows["load_t"], "row")
        rows["id"] = ileap.shipment_ids(rows)
        elements = rows.drop(columns=["trip", "customer"]).groupby(
            ["id", "round_trip", "date", "km"], sort=False
        )
        return ileap.footprints(elements.sum(min_count=1).reset_index())

    def to_html(self) -> str:
        """Return a report with totals, their basis, trends, the largest contributors and the range of prices.

        Returns
        -------
        str
            One HTML page that needs no network.
        """
        from .report import footprint_report  # only a report needs the libraries that draw

        return footprint_report(self._legs, self.basis)

    def _own_json(self) -> dict[str, Any]:
        return {"basis": self.basis}

    def _text(self) -> str:
        return footprint_text(self._summary, self.basis)


def _for_ileap(legs: Legs, figures: Mapping[str, Any]) -> pd.DataFrame:
    """Return a block's rows in the columns that `ileap.footprints` takes.

    A shipment has no round trip here, so its basis serves as its operation category.
    """
    table = legs.table
    described = {
        "id": table.texts("shipment_id"),
        "trip": "",
        "customer": table.texts("customer"),
        "load_t": table.numbers("load_t"),
    }
    frame = pd.DataFrame(described, table.frame.index).iloc[legs.row_indices]
    return frame.assign(
        round_trip=np.asarray(figures["basis"]),
        date=day_texts(legs.date[legs.is_first_of_row]),
        km=figures["shipped_km"],
        **{name: values for name, values in figures.items() if name.endswith("_kg") or name == "tonne_km"},
    )


def footprint(
    shipments: Source,
    settings: SettingsSource = None,
    *,
    by: str | Iterable[str] = (),
    skip_bad_rows: bool = False,
) -> Footprint:
    """Calculate what shipments emitted, and what that costs society.

    Parameters
    ----------
    shipments : DataFrame, dict or file
        A row per shipment or order line, with `load_t` in tonnes, and `distance_km` or else `from_lat`,
        `from_lon`, `to_lat` and `to_lon`. Its intensity is the first of these that it has: the carrier's
        `co2e_wtw_g_per_tkm`; a modelled truck's `segment`, with `euro`, `fuel`, `capacity_t`, `speed_kmh`,
        `load_share` when laden and `empty_share` of all km; or DESNZ's figure for its `truck_class`
        (`van`, `rigid`, `articulated`, `HGV` or a class by name) and `refrigerated`.
        A row with none of these takes the class `HGV`.
    settings : dict or file, optional
        Prices, `detour_factor`, and the table's headers and defaults.
    by : str or list of str, optional
        What to group by: a column, `"basis"`, or `"date"`, `"week"`, `"month"`, `"quarter"` or `"year"`.
    skip_bad_rows : bool, default False
        Leave out bad rows, and count them.

    Returns
    -------
    Footprint
        Totals and groups, and the share of the CO2e that rests on each basis.

    Raises
    ------
    InputError
        If a row is bad and `skip_bad_rows` is not set, or a price or a factor is missing. The error
        lists every bad row.

    References
    ----------
    DESNZ 2026, greenhouse gas conversion factors, freighting goods. EMEP/EEA guidebook, chapter 1.A.3.b.i-iv.

    Examples
    --------
    >>> import emissions
    >>> goods = {"load_t": [2], "distance_km": [500], "truck_class": ["articulated"]}
    >>> round(emissions.footprint(goods).emissions["co2e_wtw_kg"], 2)
    97.49
    """
    settings = read_settings(settings)
    audited = AuditedInput(shipments, [], settings)
    input_tables = settings.input_tables()
    reader = Shipments(audited.as_named, settings, group_names(by, settings, "shipments", FOOTPRINT_COLUMNS))
    fleet = AuditedFleet([truck_without_class(NO_FUEL_KNOWN, settings)], settings, has_operator=False)
    pricer = Pricer(fleet)
    assumptions = _ShipmentAssumptions(pricer)
    ledger = Ledger(pricer, reader.by, assumptions)
    fields = summed(ledger, LegStream(reader, fleet), audited, input_tables, ["shipments"], skip_bad_rows)
    return Footprint(**fields, basis=assumptions.shares())
