"""The everyday names of the cost items and pollutants, for text that people read."""

import sys

_WEAR = {"tyre": "tyre wear", "brake": "brake wear", "road": "road wear", "wear": "all wear"}
_SIZES = {"pm10": "PM10", "pm25": "PM2.5"}
WORDS = {
    "air_pollution": "air pollution",
    "air_pollution_and_noise": "air pollution and noise",
    "grid_climate": "climate, from the grid",
    "well_to_tank": "well to tank",
    "energy_use": "energy",
    "fuel_volume": "fuel",
    "co2": "CO₂",
    "co2_biogenic": "biogenic CO₂",
    "co2e_ttw": "CO₂e, tank to wheel",
    "co2e_wtt": "CO₂e, well to tank",
    "co2e_wtw": "CO₂e, well to wheel",
    "wtt_co2e": "CO₂e of the fuel's supply",
    "grid_co2e": "CO₂e from the grid",
    "ch4": "methane",
    "n2o": "N₂O",
    "co": "CO",
    "nox": "NOx",
    "so2": "SO₂",
    "nh3": "ammonia",
    "voc": "VOC",
    "nmvoc": "NMVOC",
    "pm": "exhaust PM",
    **{f"{part}_{size}": f"{_SIZES[size]} from {_WEAR[part]}" for part in _WEAR for size in _SIZES},
}
_PLAIN_SIGNS = {"₂": "2", "³": "3"}  # one character replaces one, so that columns stay aligned


def words(name: str) -> str:
    """Return the everyday name of an item or a pollutant. A user's own name is returned unchanged."""
    return WORDS.get(name, name)


def for_console(text: str) -> str:
    """Replace signs such as the ₂ of CO₂ with plain digits, if the standard output cannot encode them."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for sign, plain in _PLAIN_SIGNS.items():
        try:
            sign.encode(encoding)
        except (UnicodeError, LookupError):
            text = text.replace(sign, plain)
    return text
