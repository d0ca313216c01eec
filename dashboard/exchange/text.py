"""Decodes import files in any common encoding, and normalizes and validates their text."""

import codecs
import re
import unicodedata

from dashboard.exchange.problems import MAX_TEAM_NAME_LENGTH, BadFile, BadValue

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SURROGATE = re.compile("[\ud800-\udfff]")  # JSON can spell one, and nothing can print it.
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
_LINE_END = re.compile(r"\r\n?")
_NOT_TEXT = "The file is not readable text. Save it as CSV (UTF-8), JSON, xlsx or YAML."


def decode(content: bytes) -> tuple[str, str]:
    """Return a file's text, and a warning if its encoding was guessed. Or raise BadFile.

    Legacy code pages cannot be told apart, so the guess is always Windows-1252.
    """
    declared, warning = _detect_encoding(content), ""
    encoding = declared or "UTF-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not declared and b"\0" in content:
            raise BadFile(_NOT_TEXT) from None
        line = _LINE_END.sub("\n", content[: error.start].decode(encoding, "replace")).count("\n")
        warning = (
            f"Line {line + 1} is not {encoding} text, so the file's letters may be misread. "
            "Open the file, check that line, and save it as UTF-8."
        )
        text = _decode_with_fallback(content)
        if declared or "\ufffd" in text:
            raise BadFile(warning) from None
    if "\0" in text:
        raise BadFile(_NOT_TEXT)
    # Old Windows tools end a file with Ctrl+Z.
    return _LINE_END.sub("\n", text.lstrip("\ufeff").removesuffix("\x1a")), warning


def normalize_text(value: str) -> str:
    """Collapse whitespace, remove invisible characters and normalize to NFC."""
    if not value.isascii():
        value = _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", value))
        value = unicodedata.normalize("NFC", value)
    return " ".join(value.split())


def normalize_name(name: str) -> str:
    """Return a name normalized for case-insensitive comparison."""
    return normalize_text(name).casefold()


def is_garbled(value: str) -> bool:
    """Return whether the text looks as if it was opened in the wrong encoding and saved."""
    try:
        return "\ufffd" in value or value.encode("cp1252").decode() != value
    except UnicodeError:
        return False


def check_team_text(field: str, text: str, *, encoding_guessed: bool) -> None:
    """Raise BadValue if a team's new "name" or "description" must not be sent to GitHub.

    A guessed encoding is good enough to match existing text, but not to write new text.
    """
    if field == "name" and len(text) > MAX_TEAM_NAME_LENGTH:
        why = f"is over the limit of {MAX_TEAM_NAME_LENGTH} characters. Shorten it."
    elif encoding_guessed and not text.isascii():
        why = "has characters that may have been misread."
    elif _CONTROL.search(text):
        why = "contains control characters, such as a terminal's color codes. Remove them."
    elif is_garbled(text):
        why = (
            f"is garbled ({text[:100]}), as happens when a file is opened in the wrong encoding. "
            "Type it again, and save it as UTF-8."
        )
    else:
        return
    raise BadValue(f"the {field} of this team {why}")


def _decode_with_fallback(content: bytes) -> str:
    """Decode invalid UTF-8 as Windows-1252. If most of it is valid, only the bad bytes are."""
    text = content.decode(errors="surrogateescape")
    invalid_bytes = len(content) - len(content.decode(errors="ignore").encode())
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * invalid_bytes:
        return content.decode("cp1252", "replace")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _detect_encoding(content: bytes) -> str | None:
    """Return the encoding shown by a byte order mark or by UTF-16's zero bytes, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark: every other byte of ASCII is zero.
        return "UTF-16LE" if start[1::2].count(0) > start[::2].count(0) else "UTF-16BE"
    return None
