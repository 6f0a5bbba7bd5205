"""Text from a user's file, made safe to show and easy to compare."""

import re
import unicodedata
from collections.abc import Iterable

from fidelity.support.shell import pasteable
from fidelity.support.text import printable as printable

_ENERGY_UNIT = re.compile(r"([kmg]wh)(?:e|r|el)?(?![a-z])", re.IGNORECASE)
_LONGEST_QUOTE = 70


def quoted(text: object) -> str:
    """A value as messages quote it: printable, and cut short if it is long."""
    shown = printable(str(text)[: 4 * _LONGEST_QUOTE])
    return f'"{shown}"' if len(shown) <= _LONGEST_QUOTE else f'"{shown[:_LONGEST_QUOTE]}…"'


def listed(choices: Iterable[object], most: int = 30) -> str:
    """Quoted choices for a message."""
    names = list(choices)
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def offers(option: str, values: Iterable[str], most: int = 40) -> str:
    """The option with each value, ready to paste."""
    ready = [pasteable(option, printable(value)) for value in dict.fromkeys(values)]
    more = f", or likewise one of {len(ready) - most} more" if ready[most:] else ""
    return " or ".join(ready[:most]) + more


def counted(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def vocabulary(text: str) -> frozenset[str]:
    """A set of words, written with spaces between them."""
    return frozenset(text.split())


def words(text: str) -> list[str]:
    """The lower-case, accent-free words of a name: 'SpotPriceEUR' gives spot, price, eur."""
    text = _ENERGY_UNIT.sub(lambda unit: f" {unit[1].lower()} ", text)
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def name_words(name: str) -> str:
    """The words of a name with its signs and decimals, so that "gas +1.5" is not "gas -15"."""
    signed = re.sub(r"(?<![^\W_])[-−–](?=\d)|[-−]$", " minus", printable(name).strip())
    return " ".join(words(re.sub(r"(?<=\d)[.,](?=\d)", "point", signed).replace("+", " plus")))


def name_key(name: str) -> str:
    """Equal for two spellings of one name, like DK_1 and dk1."""
    return re.sub(r"(?<!\d) | (?!\d)", "", name_words(name))
