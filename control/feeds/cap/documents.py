"""XML from outside: alerts by themselves, inside any envelope, or behind an index's links."""

import codecs
import hashlib
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from control import ControlError

MAX_BYTES = 8_000_000  # real alerts reach 1.7 MB
MAX_ELEMENTS, MAX_DEPTH, MAX_ENTRIES = 200_000, 40, 2000
ALERT = re.compile(r"\{(urn:oasis:names:tc:emergency:cap:|http://www.incident.com/cap/)1\.\d}alert")
ENVELOPES = {"feed", "rss", "RDF", "EDXLDistribution", "alerts"}
DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
DECLARED = re.compile(rb"""\s*<\?xml\s[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})""")


@dataclass(frozen=True)
class Link:
    url: str
    version: str  # differs when its entry does


@dataclass(frozen=True)
class Document:
    alerts: list[Element]
    links: list[Link]


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def read_document(data: bytes) -> Document:
    root = _parse(data)
    alerts = list(_alerts_in(root))
    if not alerts and local_name(root) not in ENVELOPES:
        raise ControlError(f"It is <{local_name(root)[:40]}>, and no CAP alert or feed of them.")
    entries = [each for each in root.iter() if local_name(each) in ("entry", "item")]
    links = [
        link for entry in entries if not any(map(len, _alerts_in(entry))) for link in _link(entry)
    ]
    if len(alerts) + len(links) > MAX_ENTRIES:
        raise ControlError(f"It holds more than {MAX_ENTRIES:,} alerts.")
    return Document(alerts, links)


def _parse(data: bytes) -> Element:
    if len(data) > MAX_BYTES:
        raise ControlError(f"It is larger than {MAX_BYTES // 1_000_000} MB.")
    text = _decode(data).lstrip("\ufeff")
    # Blank lines in its place, so that an error's line number is true.
    if declared := DECLARATION.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    depth = count = 0
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
            depth, count = (depth + 1, count + 1) if event == "start" else (depth - 1, count)
            if depth > MAX_DEPTH or count > MAX_ELEMENTS:
                raise ControlError(
                    f"It has more than {MAX_ELEMENTS:,} elements, or {MAX_DEPTH} levels of them."
                )
            last: Element = element
    except DefusedXmlException:
        raise ControlError("It has a DOCTYPE, as a web page would. Those are refused.") from None
    except (ParseError, ValueError) as error:
        raise ControlError(f"It is not XML ({error}).") from None
    return last


def _decode(data: bytes) -> str:
    """Feeds often declare the wrong encoding, and other text is hardly ever valid as UTF-8."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    declared = DECLARED.match(data)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        with suppress(ValueError, LookupError):
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")


def _alerts_in(element: Element) -> Iterator[Element]:
    if ALERT.fullmatch(element.tag.lower()):
        yield element
    else:
        for child in element:
            yield from _alerts_in(child)


def _link(entry: Element) -> Iterator[Link]:
    """The one that says it is CAP, or else the entry's own."""
    found = []
    for child in entry:
        url = (child.get("href") or child.get("url") or child.text or "").strip()
        if url and local_name(child) in ("link", "enclosure"):
            kind = child.get("type", "").lower()
            own = local_name(child) == "link" and child.get("rel", "alternate") == "alternate"
            if own or "cap" in kind or "alerting" in kind:
                found.append(("cap" not in kind and "alerting" not in kind, "html" in kind, url))
    if found:
        version = hashlib.sha256("".join(entry.itertext()).encode()).hexdigest()
        yield Link(min(found, key=lambda each: each[:2])[2], version)
