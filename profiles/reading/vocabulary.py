"""What the words of a header say that its column is."""

import re
from functools import lru_cache

from profiles.names import squash, without_brackets, words

_QUALIFIERS = (
    "settlement|delivery|trading|trade|market|mkt|operating|oper|opr|data|local|unix|excel|"
    "beginning|begin|starting|start|ending|end|number|num|no|nr|id|of|ofday|ofyear|ofmonth|"
    "von|bis|utc|gmt|cet|[ecmp][sdp]t"
)
_ROLES = {
    role: re.compile(f"(?:{_QUALIFIERS}){{0,3}}(?:{names})(?:{_QUALIFIERS}){{0,3}}(?:m?s|seconds)?")
    for role, names in {
        "zone": "timezone|tz|utcoffset|zeitzone",
        "time": (
            "time|date|datetime|timestamp|epoch|t|zeit(punkt|stempel)?|uhrzeit|datum|fecha|"
            "yyyymmdd|日付|年?月日|日時|時刻|時間"
        ),
        "year": "year|yyyy|yr|jahr|annee|ano|anno|年",
        "month": "month|mm|monat|mois|mes|mese|月",
        "day": "day|dd|tag|jour|dia|giorno|日",
        "hour": "hours?|hr|he|hb|hh|stunde|heures?|hora|ora|uur|godz(ina)?|時",
        "minute": "minute|min|minuto|分",
        "period": "period|periode|periodo|sp|tp|interval|halfhour|quarterhour",
    }.items()
}
_STARTS = {"from", "von", "ab", "anfang", "debut", "inicio", "hb"}
_ENDS = {"end", "ended", "to", "until", "bis", "ende", "fin", "he"}
_IDENTIFIERS = {
    "id",
    "ptid",
    "no",
    "nr",
    "code",
    "index",
    "row",
    "unnamed",
    "type",
    "flag",
    "version",
}
_KEYS = {"bus", "area", "zone", "node", "region", "generator", "gen", "unit", "intervention"}
_NOT_POWER = re.compile(
    r"price|preis|prix|precio|\brrp\b|\blb?mp\b|cost|temp(erat|\b)|humid|\beur\b|\busd\b|[km]var|"
    r"percent|factor|frequency|\bhz\b|weekday|holiday"
)
_BOOKKEEPING = re.compile(
    "creat|updat|(?<!ex)(?<!inter)chang|publi|issue|modif|export|retriev|evaluat|generated|posted|"
    "download|^run(date|time)|^asof"
)
_LOAD = re.compile(
    r"(?<!down)(?<!\bup)load|demand|consum|consomm|verbrauch|\blast\b|netzlast|carga|需要|実績"
)
_NOT_ACTUAL = re.compile(
    "forecast|fcst|ahead|predict|prognos|previs|residual|response|loadshed|curtail|予測|予想"
)


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    """The part of a time that a column holds, if its name is that and no more."""
    plain = squash(without_brackets(name))
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(plain)), None)


def marks(name: str) -> str | None:
    """Whether a time column's name says that it holds starts or ends."""
    plain, parts = squash(name), set(words(name))
    if re.search("start|begin", plain) or parts & _STARTS:
        return "start"
    if re.search("ending|(hour|interval|period|time)end|end(time|date)", plain) or parts & _ENDS:
        return "end"
    return None


def marks_in_title(title: str) -> str | None:
    """The same from a title, as in "All values are hour ending"."""
    said = re.search(
        r"\b(hour|interval|period)[- ](ending|beginning|starting)\b(?! ?:? ?\d)", title.lower()
    )
    if said:
        return marks(said[0])
    return "instant" if re.search(r"\binstantaneous\b(?! (peak|max|min))", title.lower()) else None


def is_bookkeeping(name: str) -> bool:
    """A time that tells when the row was made, not when the power flowed."""
    return bool(_BOOKKEEPING.search(squash(name)))


def is_identifier(name: str) -> bool:
    return not name or bool(_IDENTIFIERS.intersection(words(name)))


def is_key(name: str) -> bool:
    """A column whose numbers might say which series a row belongs to."""
    return is_identifier(name) or squash(name) in _KEYS


def is_not_power(name: str) -> bool:
    return bool(_NOT_POWER.search(" ".join(words(name))) or re.search("[%$€£°]", name))


def is_load(name: str) -> bool:
    return bool(_LOAD.search(" ".join(words(name))))


def is_actual_load(name: str) -> bool:
    return is_load(name) and not _NOT_ACTUAL.search(squash(name))
