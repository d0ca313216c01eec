"""Makes the commands read and write UTF-8, whatever the locale."""

import codecs
import io
import re
import sys

# Python substitutes one of these for each byte of an argument that the locale cannot decode.
_UNDECODED_BYTES = re.compile("[\udc80-\udcff]+")
_SURROGATE = re.compile("[\ud800-\udfff]")
_ERROR_HANDLER = "teamsui"


def decode_os_text(text: str) -> str:
    """Read as UTF-8 whatever the locale could not decode in an argument, a path or a variable."""
    decoded = _UNDECODED_BYTES.sub(
        lambda found: found[0].encode(errors="surrogateescape").decode(errors="replace"), text
    )
    return _SURROGATE.sub("\ufffd", decoded)


def use_utf8_streams() -> None:
    codecs.register_error(_ERROR_HANDLER, _encode_surrogates)
    streams = ((sys.stdin, "replace"), (sys.stdout, _ERROR_HANDLER), (sys.stderr, _ERROR_HANDLER))
    for stream, errors in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=errors)


def _encode_surrogates(error: UnicodeError) -> tuple[bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return decode_os_text(error.object[error.start : error.end]).encode(), error.end
