"""XML, without entities. Nothing that a document links to is ever fetched."""

import re
from xml.etree import ElementTree

from mecgeo.model import MecgeoError
from mecgeo.readers.errors import parsing


def is_markup(text: str) -> bool:
    """Whether text begins as XML or HTML does."""
    return bool(re.match(r"\s*<(?:\?|!|[\w:]+[^>]*>\s*<|[\w:]+\s+\w+[:=])", text[:5_000]))


def parse_markup(name: str, text: str, kind: str) -> ElementTree.Element:
    """Return a document's root, with the namespaces taken off all tags."""
    if "<!ENTITY" in text:
        raise MecgeoError(f"{name} declares XML entities, which are not read. Export it again.")
    with parsing(name, kind):
        root = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
