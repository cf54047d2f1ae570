"""One word for each fuel that the model treats specially, whatever a file calls it."""

from rhc.grid.readers.wording import keyword

_SYNONYMS = {
    "wind": ("wind", "wt", "ws", "w1", "w2", "w3", "w4", "wp", "wind onshore", "wind offshore"),
    "solar": ("solar", "pv", "rtpv", "csp", "sun", "photovoltaic", "solar pv"),
    "storage": ("storage", "ess", "es", "ba", "battery"),
}
_FUELS = {synonym: fuel for fuel, synonyms in _SYNONYMS.items() for synonym in synonyms}


def fuel_of(fuel: str = "", unit_type: str = "") -> str:
    """The fuel in lower case. Either it or the type may tell wind, solar and storage."""
    fuel = keyword(fuel)
    special = _FUELS.get(fuel) or _FUELS.get(keyword(unit_type))
    return special or ("" if fuel in ("unknown", "n/a") else fuel)
