"""Shipments as ShipmentFootprints of the iLEAP Technical Specifications 1.0.0."""

from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing

KG_PER_T = 1000
DECIMALS = 9
_REQUIRED = {"co2eWTW": "co2e_wtw_kg", "co2eTTW": "co2e_ttw_kg"}
_OPTIONAL = {"noxTTW": "nox_kg", "soxTTW": "so2_kg", "ch4TTW": "ch4_kg", "pmTTW": "pm_kg"}


def _decimal(value: float) -> str:
    """iLEAP's numbers are strings with no exponent."""
    return np.format_float_positional(value, precision=DECIMALS, trim="-")


def is_whole(shipments: pd.DataFrame, key: str) -> pd.Series:
    """Whether a quantity is known for every km of each shipment's trip."""
    if key not in shipments:
        return pd.Series(False, shipments.index)
    is_known = shipments[key].notna()
    if f"{key}_covered_km" in shipments:
        is_known &= np.isclose(shipments[f"{key}_covered_km"], shipments["driven_km"], rtol=1e-9)
    return is_known


def _element(shipment: dict[str, Any]) -> dict[str, Any]:
    """A transport chain element. Its operation category is the round trip whose intensity it bears."""
    amounts = {field: shipment[key] for field, key in (_REQUIRED | _OPTIONAL).items()}
    return {
        "tceId": f"{shipment['id']}-road",
        "tocId": shipment["round"],
        "shipmentId": shipment["id"],
        "mass": _decimal(shipment["load_t"] * KG_PER_T),
        "distance": {"sfd": _decimal(shipment["direct_km"])},
        "transportActivity": _decimal(shipment["direct_tonne_km"]),
        **{field: _decimal(kg) for field, kg in amounts.items() if not np.isnan(kg)},
    }


def footprints(shipments: pd.DataFrame) -> list[dict[str, Any]]:
    """One for each shipment, with one element. What is known only in part is left out."""
    keys = (_REQUIRED | _OPTIONAL).values()
    whole = {key: shipments.get(key, pd.Series(np.nan, shipments.index)) for key in keys}
    shipments = shipments.assign(**{key: kg.where(is_whole(shipments, key)) for key, kg in whole.items()})
    unknown = shipments[list(_REQUIRED.values())].isna().any(axis=1)
    if unknown.any():
        cause = (
            f"an iLEAP footprint needs CO2e, which is not known for every leg of trip "
            f"{listing(shipments['round'][unknown].unique())}; give those legs their measured fuel, their "
            "gas truck its fuel_kg_per_100km, or their electricity a country or grid_kg_co2e_per_kwh"
        )
        raise InputError(Note(cause, "no_co2e"))
    repeated = shipments["id"][shipments["id"].duplicated()].unique()
    if len(repeated):
        cause = f"shipment_id {listing(repeated)} is on several rows; give each row an id of its own"
        raise InputError(Note(cause, "duplicate_id", "shipment_id"))
    elements = [_element(shipment) for shipment in shipments.to_dict("records")]
    return [{"shipmentId": tce["shipmentId"], "mass": tce["mass"], "tces": [tce]} for tce in elements]
