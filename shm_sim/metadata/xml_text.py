"""XML through lxml, with no entities and no network, and a quick way to put large elements aside."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from html import escape
from typing import Protocol, cast

from shm_sim.formats.text import one_line
from shm_sim.formats.times import parse_time
from shm_sim.model.epochs import DAY, from_datetime
from shm_sim.model.errors import FormatError

_END_OF_DAY = "T24:00:00"
_DECLARATION = re.compile(r"^<\?xml[^>]*\?>")
_ASIDES = re.compile(r"<!(--|\[CDATA\[|DOCTYPE|ENTITY)")
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")


class Element(Protocol):
    """What is used of lxml's elements."""

    tag: str
    text: str | None
    nsmap: dict[str | None, str]

    def get(self, key: str) -> str | None: ...

    def iterchildren(self, *tags: str) -> Iterator["Element"]: ...


class Fields:
    """The children of an element by name, whatever their namespace. An element that is missing has none."""

    def __init__(self, element: Element | None) -> None:
        self._children: dict[str, list[Element]] = {}
        for child in () if element is None else element.iterchildren():
            self._children.setdefault(local_name(child), []).append(child)

    def all(self, name: str) -> list[Element]:
        return self._children.get(name, [])

    def first(self, name: str) -> Element | None:
        found = self._children.get(name)
        return found[0] if found else None

    def within(self, name: str) -> "Fields":
        return Fields(self.first(name))

    def text(self, name: str) -> str:
        child = self.first(name)
        return "" if child is None else child.text or ""

    def number(self, name: str) -> float | None:
        """Return a child's number, or None if it is missing or empty. Raise ValueError for any other text."""
        text = self.text(name).strip()
        return as_number(text, name) if text else None

    def lenient_number(self, name: str) -> float | None:
        """Return a child's number, or None if it has none. For what a response does not depend on."""
        found = self._children.get(name)
        try:
            return float(found[0].text or "") if found else None
        except ValueError:
            return None


def as_number(text: str | None, name: str) -> float:
    try:
        return float(text or "")
    except ValueError:
        raise ValueError(f"its {name} is {one_line(text or '')[:40]!r}, which is no number") from None


def as_time_ns(text: str | None) -> int | None:
    """Return a time of XML Schema, or None if there is none. Raise FormatError for any other text."""
    if not text or not text.strip():
        return None
    if _END_OF_DAY in text:
        return parse_time(text.replace(_END_OF_DAY, "T00:00:00")) + DAY
    try:
        return from_datetime(datetime.fromisoformat(text.strip()))
    except ValueError:
        return parse_time(text)


def has_children(element: Element) -> bool:
    return next(element.iterchildren(), None) is not None


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def plain_xml(text: str, name: str) -> str:
    """Return a document without its declaration, comments and CDATA marks, so that each < starts a tag."""
    parts = []
    declaration = _DECLARATION.match(text)
    position = declaration.end() if declaration else 0
    while aside := _ASIDES.search(text, position):
        if aside[1] in ("DOCTYPE", "ENTITY"):
            raise FormatError(f"{name} declares a DOCTYPE or entities, which station metadata never need; remove them")
        is_comment = aside[1] == "--"
        end = text.find("-->" if is_comment else "]]>", aside.end())
        if end < 0:
            raise FormatError(f"{name} ends inside a comment or a CDATA section; it may be cut short")
        content = text[aside.end() : end]
        parts.append(text[position : aside.start()])
        parts.append("\n" * content.count("\n") if is_comment else escape(content))
        position = end + len("-->")
    return "".join([*parts, text[position:]])


def root_name(text: str) -> str:
    """Return the name of a plain document's outermost element."""
    first = _FIRST_TAG.search(text)
    return first[1] if first else ""


def parse(text: str) -> Element:
    """Return the outermost element of a plain document, or raise ValueError."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, remove_pis=True)
    try:
        return cast(Element, etree.fromstring(text.encode(errors="replace"), parser))
    except etree.XMLSyntaxError as error:
        raise ValueError(f"the XML is damaged: {one_line(error.msg)[:200]}") from None


def put_aside(text: str, name: str) -> tuple[str, list[str]]:
    """Take the elements of one name out of a plain document, unparsed.

    Returns the document with `<name aside="i"/>` in the place of each, and their texts. Equal ones are listed once.
    """
    opening = re.compile(rf"<((?:[\w.-]+:)?{name})(?:\s[^<>]*)?(?<!/)>")
    rest = []
    numbers: dict[str, int] = {}
    position = 0
    while start := opening.search(text, position):
        end = _closing_tag(start[1]).search(text, start.end())
        if end is None:
            break
        number = numbers.setdefault(text[start.start() : end.end()], len(numbers))
        rest += [text[position : start.start()], f'<{name} aside="{number}"/>']
        position = end.end()
    return "".join([*rest, text[position:]]), list(numbers)


@lru_cache(maxsize=16)
def _closing_tag(tag: str) -> re.Pattern[str]:
    return re.compile(rf"</{re.escape(tag)}\s*>")


def declarations(element: Element) -> str:
    """Return the attributes that declare the prefixes that hold in an element."""
    return " ".join(f'xmlns:{prefix}="{escape(uri)}"' for prefix, uri in element.nsmap.items() if prefix)


def parse_part(text: str, prefixes: str) -> Element:
    """Parse an element that was put aside, given the `declarations` of its place."""
    return next(parse(f"<part {prefixes}>{text}</part>").iterchildren())
