"""A table from markup: a web page, or the records of JSON or XML."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from lxml import etree

from compare.reading.tables import limits
from compare.reading.tables.formats.entsoe import price_document
from compare.reading.tables.layout import MOST_TITLES, lay_out
from compare.reading.tables.numbers import EITHER_WAY, typed_table
from compare.reading.tables.table import Table
from compare.reading.tables.text import printable, quoted

Record = dict[str, Any]

_SCHEMA = "{http://www.w3.org/2001/XMLSchema}"
_FEWEST_HOURS = 23  # in a day; shorter lists beside a longer one are summaries


def html_table(file: Table, text: str) -> Table:
    """Some sites hand out such a page under the name .xls."""
    page = etree.HTML(text.encode(), etree.HTMLParser(encoding="utf-8"))

    def cells(row: Any) -> Iterator[str]:
        for cell in row.iterchildren("td", "th"):
            span = cell.get("colspan", "")[:3]
            yield " ".join(" ".join(cell.itertext()).split())
            yield from [""] * (int(span) - 1 if span.isdecimal() else 0)

    if page is None or page.find(".//tr") is None:
        raise file.error("this is a web page without a table. Download the data as CSV or .xlsx.")
    return lay_out(file, ((row.sourceline or 0, list(cells(row))) for row in page.iter("tr")))


def json_table(file: Table, text: str, name: str | None) -> Table:
    with file.parsing("this is not valid JSON"):
        document = json.loads(text)
        return _table(file, document if isinstance(document, dict) else {"list": document}, name)


def xml_table(file: Table, text: str, name: str | None) -> Table:
    if "<!DOCTYPE" in text:
        raise file.error("it declares a DTD or entities, which are never read. Remove them.")
    # The text is decoded already, so its declared encoding no longer applies.
    parser = etree.XMLParser(remove_comments=True, remove_pis=True)
    with file.parsing("this is damaged XML"):
        root: Any = etree.fromstring(re.sub(r"\A\s*<\?xml[^>]*\?>", "", text).strip(), parser)
    if root.tag.endswith("MarketDocument"):
        return price_document(file, root)
    uses = Counter((each.getparent(), each.tag) for each in root.iter())
    table = _table(file, _as_record(root, {tag for (_, tag), n in uses.items() if n > 1}), name)
    namespaces = {etree.QName(tag).namespace or "" for tag in {tag for _, tag in uses}}
    return replace(table, titles=(*table.titles, *sorted(namespaces)))


def _as_record(element: Any, repeated: set[str]) -> Record:
    """An element as JSON would hold it. In XML a point is always the decimal mark."""
    texts = [*element.attrib.items(), (element.tag, (element.text or "").strip() or None)]
    record: Record = {
        name.rpartition("}")[2]: float(text) if "." in text and EITHER_WAY.fullmatch(text) else text
        for name, text in texts
        if text is not None
    }
    for child in (each for each in element if not each.tag.startswith(_SCHEMA)):
        name, inner = child.tag.rpartition("}")[2], _as_record(child, repeated)
        if child.tag in repeated or any(isinstance(value, list) for value in inner.values()):
            record.setdefault(f"{name} ", []).append(inner)  # apart from an attribute of that name
        else:
            record |= {key if key == name else f"{name} {key}": x for key, x in inner.items()}
    return record


def _fields(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A field that holds a value for each zone becomes a field for each."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name} ")
        else:
            yield prefix + name, value


def _records(node: Record, path: str, inherited: Record) -> Iterator[tuple[str, Record]]:
    """Each record with those fields of the records around it, like its day or zone."""
    own, lists, side_by_side = dict(inherited), {}, defaultdict[int, Record](dict)
    for name, value in _fields(node):
        if not isinstance(value, list):
            own[name] = value
        elif all(isinstance(item, dict) for item in value):
            lists[name.strip()] = value
        elif not isinstance(value[0], list):
            side_by_side[len(value)][name] = value
    for arrays in (each for each in side_by_side.values() if len(each) > 1):
        rows = zip(*arrays.values(), strict=True)
        lists[next(iter(arrays))] = [dict(zip(arrays, row, strict=True)) for row in rows]
    yield path, own
    for name, items in lists.items():
        for item in items:
            yield from _records(item, f"{path}{name}/", own if path else {})


def _table(file: Table, document: Record, name: str | None) -> Table:
    """Records are numbered in place of lines, and the document's own fields become titles."""
    lists = defaultdict[str, list[Record]](list)
    for path, record in _records(document, "", {}):
        lists[path].append(record)
    (settings,) = lists.pop("")
    least = min(max(map(len, lists.values()), default=1), _FEWEST_HOURS)
    long = [path for path in lists if len(lists[path]) >= least]
    paths = [x[:-1] for x in long if not any(y != x and y.startswith(x) for y in long)]
    chosen = file.only_part([path for path in paths if name in (None, path)], paths)
    if name is None and not all(f"{chosen}/".startswith(path) for path in lists):
        file.notes.assume(f"Read the list {quoted(chosen)}, the only long one.")
    records = lists[f"{chosen}/"]
    names = dict.fromkeys(chain.from_iterable(records))
    file.require_within(len(names) * len(records), limits.MAX_CELLS)
    titles = tuple(printable(f"{key}: {x}"[:300]) for key, x in settings.items())[:MOST_TITLES]
    columns = ([record.get(x) for record in records] for x in names)
    return typed_table(replace(file, titles=titles), names, columns, "record")
