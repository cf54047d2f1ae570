"""From bytes to text."""

import re
from itertools import islice

from profiles.errors import NoTableError
from rhc.text import decode

_LEGACY = ["cp932", "cp949", "gb18030", "big5", "cp1251", "cp1253", "cp1250", "cp1252"]
_SAMPLE = 65536
_SAMPLE_LINES = 2000


def as_text(content: bytes) -> str:
    """The text of a file in UTF-8, -16 or -32, or in a Windows code page."""
    text = decode(content, _code_page).replace("\u200b", "")
    if "\0" in text or text.startswith(("\x1f", "%PDF")):
        raise NoTableError("it is neither text nor a workbook. Unpack it, or save it as CSV.")
    if re.match(r"\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*\")", text, re.IGNORECASE):
        raise NoTableError("it holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    return text


def _code_page(content: bytes) -> str:
    """A header's few words are too little for statistics alone, so plain signs come first."""
    found = islice(re.finditer(rb"[\x80-\xff][^\r\n]*", content), _SAMPLE_LINES)
    lines = b"\n".join(match[0] for match in found)
    runs = re.findall(rb"[\x80-\xff]+", lines[:_SAMPLE])
    if max(map(len, runs), default=0) <= 2:
        return "cp1252"  # accents among Latin letters
    try:
        if not re.search("[\uff61-\uff9f\ue000-\uf8ff]", lines.decode("cp932")):
            return "cp932"  # other scripts decode as half-width kana, if at all
    except UnicodeDecodeError:
        pass
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(lines[:_SAMPLE], cp_isolation=_LEGACY).best()
    return best.encoding if best else "cp1252"
