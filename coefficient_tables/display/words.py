"""The words that people know, for the keys that files use."""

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
_PLAIN_SIGNS = {"₂": "2", "³": "3"}  # each as wide as its stand-in, so that columns stay aligned


def words(name: str) -> str:
    """An item or a pollutant as people say it. A user's own name stays as it was written."""
    return WORDS.get(name, name)


def for_console(text: str) -> str:
    """`text` with CO2 for CO₂, and the like, where the standard output cannot encode the sign."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for sign, plain in _PLAIN_SIGNS.items():
        try:
            sign.encode(encoding)
        except (UnicodeError, LookupError):
            text = text.replace(sign, plain)
    return text
