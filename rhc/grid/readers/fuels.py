"""One word for each fuel that the model treats specially, whatever a file calls it."""

_SYNONYMS = {
    "wind": ("wind", "wt", "ws", "w1", "w2", "w3", "w4", "wp", "wind onshore", "wind offshore"),
    "solar": ("solar", "pv", "rtpv", "csp", "sun", "photovoltaic"),
    "storage": ("storage", "ess", "es", "ba", "battery"),
}
_FUELS = {synonym: fuel for fuel, synonyms in _SYNONYMS.items() for synonym in synonyms}


def fuel_of(fuel: str = "", unit_type: str = "") -> str:
    """The fuel in lower case. Where it is blank, the type tells wind, solar and storage."""
    fuel = fuel.strip().lower()
    if fuel in ("", "unknown", "n/a"):
        return _FUELS.get(unit_type.strip().lower(), "")
    return _FUELS.get(fuel, fuel)
