"""From bytes to tidy text, however the file was saved."""

import codecs
import re
import unicodedata

from dashboard.exchange.problems import BadFile

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def decode(content: bytes) -> str:
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # Old Windows tools end a file with Ctrl+Z.
            return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    raise BadFile(
        "The file is not text that can be read. Save it as CSV (UTF-8), JSON, xlsx or YAML."
    )


def tidy(value: str) -> str:
    if not value.isascii():
        value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
    return " ".join(value.split())


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:1000]
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark: every other byte of ASCII is zero.
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]
