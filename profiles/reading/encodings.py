"""From bytes to text."""

import codecs
import re
from itertools import islice

from profiles.errors import ProfileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ["cp932", "cp949", "gb18030", "big5", "cp1251", "cp1253", "cp1250", "cp1252"]
_SAMPLE = 65536
_SAMPLE_LINES = 2000


def decode(content: bytes) -> str:
    """The text of a file in UTF-8, -16 or -32, or in a Windows code page."""
    try:
        text = content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(_wide_encoding(content) or _code_page(content), errors="replace")
    # Old tools pad a file with NULs or end it with Ctrl-Z; joined files keep their marks.
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text or text.startswith(("\x1f", "%PDF")):
        raise ProfileError("it is neither text nor a workbook. Unpack it, or save it as CSV.")
    if re.match(r"\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*\")", text, re.IGNORECASE):
        raise ProfileError("it holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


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
