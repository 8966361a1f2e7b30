"""Makes a server's text harmless. Qt shows many strings as HTML, and qgis_process prints them to a terminal."""

from __future__ import annotations

import hashlib
import html
import re

CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
LONGEST_LABEL = 200
LONGEST_NAME = 100


def printable(text: object) -> str:
    return CONTROLS.sub("", str(text))


def plain(text: object) -> str:
    """For places that QGIS shows now as HTML and now as text, where escaping would be wrong half of the time."""
    return printable(text).replace("<", "\u2039").replace(">", "\u203a").replace("&lt;", "\u2039")


def label(text: object) -> str:
    return " ".join(plain(text).split())[:LONGEST_LABEL]


def markup(text: object) -> str:
    """For places that are always HTML."""
    return html.escape(printable(text))


def name(identifier: str) -> str:
    """A name for an algorithm or a parameter. QGIS puts these into file names, scripts and command lines."""
    safe = re.sub(r"[^\w.-]|^[.-]", "_", identifier)[:LONGEST_NAME]
    if safe and safe == identifier:
        return safe
    # Saved models hold the name, so it must not depend on the server's other identifiers.
    return f"{safe}_{hashlib.sha256(identifier.encode(errors='replace')).hexdigest()[:6]}"
