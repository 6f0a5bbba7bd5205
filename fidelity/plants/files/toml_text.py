"""A plant file's bytes as parsed TOML, with a hint for each usual slip of syntax."""

import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fidelity.plants.presets import PRESETS
from fidelity.support.errors import InputError
from fidelity.support.quantities import MEGA
from fidelity.support.text import decode, printable

MAX_FILE_BYTES = 1_000_000
LONGEST_SHOWN = 60

_SYNTAX_HINTS = {
    r'=\s*"[^"]*\\': "Write a path with forward slashes, or in single quotes.",
    r"[“”„‘’]": 'Use straight quotes, as in "pem".',
    r"=\s*[-+]?\d[\d.]*[,' ]\d|=\s*\[.*\d,0\d": (
        "Write numbers with a decimal point and no thousands mark: 0.21 or 20000."
    ),
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on both sides of the decimal point.",
    r"=\s*[-+]?[\d._]+([eE][-+]?\d+)?\s*[^\d\s._eE]": (
        "Give the number alone, in the unit that ends the key's name."
    ),
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
    r"=\s*\[?\s*[A-Za-z]": 'Put text in quotes, as in "pem".',
}


def read_text(path: Path) -> str:
    name = printable(str(path))
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        near = get_close_matches(path.stem.lower(), PRESETS, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(
            f"The plant {name!r} is neither a preset nor a file.{hint} "
            f"Choose from {', '.join(PRESETS)}, or give the path of a TOML file."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be opened: {cause}. Give a TOML file.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES / MEGA:g} MB for a plant file. "
            "Check that it is the right file."
        )
    text, _ = decode(content, name, "Save it as UTF-8", None)
    return re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ")


def parse_toml(text: str, source: str, example: str = "h2fid plant pem") -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, hint = printable(str(error))[:200], f"`{example}` prints an example."
        if place := re.search(r"at (?:line (\d+)|end of document)", cause):
            lines = text.rstrip().split("\n")
            line = lines[min(int(place[1] or len(lines)), len(lines)) - 1]
            line = line.partition("#")[0].strip()[:200]
            hints = (words for sign, words in _SYNTAX_HINTS.items() if re.search(sign, line))
            repeated = "overwrite" in cause or "twice" in cause
            hint = "Give each key and section once." if repeated else next(hints, hint)
            cause += f", in {shown(line)}"
        raise InputError(f"{source} is not valid TOML: {cause}. {hint}") from None
    if not data:
        raise InputError(f"{source} is empty. `{example}` prints a file to start from.")
    return data


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]}…"
