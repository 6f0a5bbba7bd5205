"""Rows from XML: the records are the elements that come most often."""

import re
from collections import defaultdict
from itertools import chain
from typing import TYPE_CHECKING

from compare.reading.tables.numbers import exact_text
from compare.reading.tables.table import Row, collect_rows
from fidelity.support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def is_xml(text: str) -> bool:
    """Whether the text is XML other than a web page."""
    head = text[:4000].lstrip().lower()
    is_page = re.search(r"<(?:!doctype html|html|head|body|meta|table|div|style)\b", head)
    return not is_page and re.match(r"<[?!]|<[\w:.-]+(?:\s[^<>]*)?>\s*<", head) is not None


def parse_xml(text: str, source: str) -> "Element":
    from defusedxml import DefusedXmlException, ElementTree

    try:
        # The text is decoded already, so its declared encoding no longer applies.
        return ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*\?>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{source} declares a DTD or XML entities, which are never expanded. "
            "Use the document as its publisher sends it."
        ) from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source} is damaged XML ({error}). Download it again.") from None


def xml_rows(root: "Element", source: str) -> tuple[list[Row], list[str]]:
    """A header and the records, which are numbered in place of lines, and their namespace."""
    records_of: dict[str, list[dict[str, str]]] = defaultdict(list)
    for element in root.iter():
        fields = {child.tag: child.text or "" for child in element if not len(child)}
        fields |= element.attrib
        if not len(element) and (element.text or "").strip():
            fields[element.tag] = element.text or ""
        if len(fields) > 1:
            records_of[element.tag].append({_name(tag): text for tag, text in fields.items()})
    tag = max(records_of, key=lambda each: len(records_of[each]), default="")
    if len(records := records_of[tag]) < 2:
        raise InputError(
            f"{source} is XML without a list of records, perhaps an error message. "
            "Download the data again, or as CSV or .xlsx."
        )
    names = list(dict.fromkeys(chain.from_iterable(records)))
    rows = ([_text(record.get(name, "")) for name in names] for record in records)
    return collect_rows(enumerate(chain([names], rows)), source), [tag.rpartition("}")[0][1:]]


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _text(text: str) -> str:
    """In XML a point is always the decimal mark."""
    text = text.strip()
    return exact_text(float(text)) if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
