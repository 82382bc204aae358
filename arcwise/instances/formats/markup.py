"""XML, as GraphML and SNDlib use it."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

from arcwise.instances.errors import InputError
from arcwise.instances.limits import MOST_CELLS, check_count


def root_name(text: str) -> str | None:
    """The first element's name, if the text starts like XML."""
    head = text[:10_000].lstrip()
    found = re.search(
        r"<(?:\w+:)?([A-Za-z]\w*)(?=[\s>/])", re.sub(r"<!--.*?(-->|$)", "", head, flags=re.DOTALL)
    )
    return found[1] if found and head.startswith("<") else None


def checked(text: str) -> str:
    check_count(text.count("<"), "tags", MOST_CELLS)
    if "<!ENTITY" in text:
        raise InputError("the file declares XML entities, which could multiply its size; write them out")
    return text.lstrip()


def parse_xml(text: str) -> Element:
    try:
        return fromstring(checked(text))
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
