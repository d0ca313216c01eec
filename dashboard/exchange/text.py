"""From bytes to tidy text, however the file was saved."""

import codecs
import re
import unicodedata

from msgspec import Struct

from dashboard.exchange.problems import LONGEST_TEAM_NAME, BadFile

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # JSON can spell one, and nothing can print it.
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
_LINE_END = re.compile(r"\r\n?")


class Decoded(Struct, frozen=True):
    text: str
    # Set when the encoding is a guess: says where, and what to do about it.
    doubt: str = ""


def decode(content: bytes) -> Decoded:
    """No code page can be told from another, so Windows-1252 is tried, and marked as a guess."""
    declared, doubt = _declared_encoding(content), ""
    encoding = declared or "UTF-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not declared and b"\0" in content:
            raise _not_text() from None
        line = _LINE_END.sub("\n", content[: error.start].decode(encoding, "replace")).count("\n")
        doubt = (
            f"Line {line + 1} is not {encoding} text, so the file's letters may be misread. "
            "Open the file, check that line, and save it as UTF-8."
        )
        text = _best_reading(content)
        if declared or "\ufffd" in text:
            raise BadFile(doubt) from None
    if "\0" in text:
        raise _not_text()
    # Old Windows tools end a file with Ctrl+Z.
    return Decoded(_LINE_END.sub("\n", text.lstrip("\ufeff").removesuffix("\x1a")), doubt)


def tidy(value: str) -> str:
    if not value.isascii():
        value = _HALF_CHARACTER.sub("\ufffd", _INVISIBLE.sub("", value))
        value = unicodedata.normalize("NFC", value)
    return " ".join(value.split())


def folded(name: str) -> str:
    return tidy(name).casefold()


def is_garbled(value: str) -> bool:
    """Whether an editor opened this text in the wrong encoding before saving it."""
    try:
        return "\ufffd" in value or value.encode("cp1252").decode() != value
    except UnicodeError:
        return False


def why_not_written(text: str, *, encoding_guessed: bool, is_name: bool = False) -> str:
    """A guessed encoding is good enough to recognise text, but not to write any."""
    if is_name and len(text) > LONGEST_TEAM_NAME:
        return f"is over the limit of {LONGEST_TEAM_NAME} characters. Shorten it."
    if encoding_guessed and not text.isascii():
        return "has letters in doubt."
    if _CONTROL.search(text):
        return "holds control characters, such as a terminal's colour codes. Remove them."
    if is_garbled(text):
        return (
            f"is garbled ({text[:100]}), as happens when a file is opened in the wrong encoding. "
            "Type it again, and save it as UTF-8."
        )
    return ""


def _best_reading(content: bytes) -> str:
    """Windows-1252, unless it is mostly UTF-8 with a few bytes of that pasted in."""
    text = content.decode(errors="surrogateescape")
    strays = len(content) - len(content.decode(errors="ignore").encode())
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return content.decode("cp1252", "replace")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark: every other byte of ASCII is zero.
        return "UTF-16LE" if start[1::2].count(0) > start[::2].count(0) else "UTF-16BE"
    return None


def _not_text() -> BadFile:
    return BadFile(
        "The file is not text that can be read. Save it as CSV (UTF-8), JSON, xlsx or YAML."
    )
