"""Text from a user's file: its encoding, and a form that is safe to show."""

import logging
import re
import unicodedata

from fidelity.support.errors import InputError

# Statistical detectors garble short files, so only these are tried, after any byte-order mark.
_USUAL_ENCODINGS = ["utf-8", "cp1252", "cp932"]
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())  # `decode` says it better.
_ESCAPE_SEQUENCE = re.compile(r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)")


def decode(content: bytes, source: str, remedy: str, encoding: str | None) -> tuple[str, str]:
    """The text of any file that a user gives, and the encoding in which it was read."""
    from bs4.dammit import UnicodeDammit

    if encoding is None:
        encoding = UnicodeDammit(content, user_encodings=_USUAL_ENCODINGS).original_encoding
        if not encoding or not encoding.startswith(("utf-16", "utf-32", *_USUAL_ENCODINGS)):
            raise InputError(f"{source} is binary, or text in a rare encoding. {remedy}.")
    try:
        text = content.decode(encoding).rstrip("\x1a\x00").replace("\ufeff", "")
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source} is not {encoding} text ({error}). {remedy}.") from None
    if re.search(r"[\x00-\x06]", text):
        raise InputError(f"{source} is binary, or text in a rare encoding. {remedy}.")
    return text, encoding


def printable(text: str) -> str:
    """One line without the escape sequences and control characters that a terminal would obey."""
    spaced = re.sub(r"[\t\n\r\u2028\u2029]", " ", _ESCAPE_SEQUENCE.sub("", text))
    return "".join(char for char in spaced if not unicodedata.category(char).startswith("C"))
