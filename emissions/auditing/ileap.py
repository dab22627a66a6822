"""Shipments as ShipmentFootprints of the iLEAP Technical Specifications 1.0.0."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files.table import HEAVIEST_T
from coefficient_tables.measures import KG_PER_T

DECIMALS = 9
DIGEST_CHARACTERS = 8
_REQUIRED = {"co2eWTW": "co2e_wtw_kg", "co2eTTW": "co2e_ttw_kg"}
_OPTIONAL = {"noxTTW": "nox_kg", "soxTTW": "so2_kg", "ch4TTW": "ch4_kg", "pmTTW": "pm_kg"}


def _decimal(value: float) -> str:
    """Return a number as iLEAP writes it, which is a string with no exponent."""
    return np.format_float_positional(value, precision=DECIMALS, trim="-")


def is_whole(shipments: pd.DataFrame, key: str) -> pd.Series:
    """Return whether the quantity `key` is known for every km of each shipment's trip."""
    if key not in shipments:
        return pd.Series(False, shipments.index)
    is_known = shipments[key].notna()
    if f"{key}_covered_km" in shipments:
        is_known &= np.isclose(shipments[f"{key}_covered_km"], shipments["driven_km"], rtol=1e-9)
    return is_known


def shipment_ids(shipments: pd.DataFrame) -> list[str]:
    """Return each shipment's `id`. A shipment that has none is named by its trip, its date and a digest.

    The digest is of the whole row, so that shipments in different files get different ids.
    """
    if shipments.empty:
        return []
    described = shipments[["trip", "date", "customer", "load_t", "km"]].astype(str).agg("|".join, axis=1)
    repeats = described.groupby(described).cumcount()
    ids = []
    for row, text, repeat in zip(shipments.itertuples(), described, repeats, strict=True):
        digest = hashlib.sha256(f"{text}|{repeat}".encode()).hexdigest()[:DIGEST_CHARACTERS]
        ids.append(row.id or "-".join(filter(None, (row.trip, row.date, digest))))
    return ids


def _element(leg: dict[str, Any], suffix: str) -> dict[str, Any]:
    """Return a transport chain element. Its operation category is the round trip that sets its intensity."""
    amounts = {field: leg[key] for field, key in (_REQUIRED | _OPTIONAL).items()}
    return {
        "tceId": f"{leg['id']}-road{suffix}",
        "tocId": leg["round_trip"],
        "shipmentId": leg["id"],
        "mass": _decimal(leg["load_t"] * KG_PER_T),
        "distance": {"sfd": _decimal(leg["km"])},
        "transportActivity": _decimal(leg["tonne_km"]),
        **{field: _decimal(kg) for field, kg in amounts.items() if not np.isnan(kg)},
    }


def check_masses(load_t: pd.Series, noun: str) -> None:
    """Refuse a mass so great that it must be in kg. `noun` is the word for the index of `load_t`."""
    too_heavy = load_t.index[load_t > HEAVIEST_T]
    if len(too_heavy):
        cause = f"{noun} {listing(too_heavy)} weighs over {HEAVIEST_T} t; if load_t holds kg, name it load_kg"
        raise InputError(Note(cause, "like_kilograms", "load_t"))


def check_allocated(legs: pd.DataFrame) -> None:
    """Raise an error if the shipments of an allocation cannot be written as iLEAP footprints."""
    is_known = is_whole(legs, "co2e_wtw_kg") & is_whole(legs, "co2e_ttw_kg")
    if not is_known.all():
        cause = (
            "an iLEAP footprint needs CO2e, which is not known for every leg of trip "
            f"{listing(legs['round_trip'][~is_known].unique())}; correct the trip's bad rows, or give "
            "what is missing: the measured fuel, a gas truck's fuel_kg_per_100km, or a battery truck's "
            "country or grid_kg_co2e_per_kwh"
        )
        raise InputError(Note(cause, "no_co2e"))
    check_masses(legs.set_index("id")["load_t"], "shipment")
    repeated = legs["id"][legs.duplicated(["id", "round_trip"])].unique()
    if len(repeated):
        cause = f"shipment_id {listing(repeated)} is on several rows of one trip; give each an id of its own"
        raise InputError(Note(cause, "duplicate_id", "shipment_id"))


def footprints(legs: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a footprint for each `id`, with an element for each row of that id.

    The rows have `id`, `round_trip`, `date`, `load_t`, `km`, `tonne_km`, and the quantities in kg. A quantity
    that is known only in part is left out.
    """
    keys = (_REQUIRED | _OPTIONAL).values()
    known = {key: legs[key].where(is_whole(legs, key)) if key in legs else np.nan for key in keys}
    legs = legs.assign(**known)
    by_id: dict[str, list[dict[str, Any]]] = {}
    for leg in legs.to_dict("records"):
        by_id.setdefault(leg["id"], []).append(leg)
    shipments = []
    for name, own in by_id.items():
        own.sort(key=lambda leg: (leg["date"], leg["round_trip"]))
        elements = [_element(leg, f"-{n}" if len(own) > 1 else "") for n, leg in enumerate(own, 1)]
        mass = max(leg["load_t"] for leg in own) * KG_PER_T
        shipments.append({"shipmentId": name, "mass": _decimal(mass), "tces": elements})
    return shipments
