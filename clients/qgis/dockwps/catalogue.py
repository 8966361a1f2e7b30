"""Fetches the descriptions of a server's processes."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable, Iterator
from urllib.parse import quote

from .errors import RequestError
from .network import Request, json_object
from .servers import Server

# QGIS waits for this as it starts.
PATIENCE_SECONDS = 8
MOST_PROCESSES = 10_000
AT_ONCE = 6
# The server would otherwise start containers for each process that is described.
HEADERS = {"Purpose": "prefetch"}


def process_url(server: Server, identifier: str) -> str:
    return f"{server.api}/processes/{quote(identifier, safe='')}"


def answer_of(request: Request) -> dict[str, Any]:
    return json_object(request.wait(patience=PATIENCE_SECONDS))


def list_processes(server: Server) -> list[str]:
    identifiers: list[str] = []
    while len(identifiers) < MOST_PROCESSES:
        page = answer_of(Request(server, f"{server.api}/processes?offset={len(identifiers)}"))
        if not isinstance(page.get("processes"), list):
            raise RequestError("The answer is no list of processes. Is the address that of a dockwps server?")
        found = [str(process["id"]) for process in page["processes"]]
        if not set(found) - set(identifiers):
            break
        identifiers += found
        if not any(link.get("rel") == "next" for link in page.get("links", [])):
            break
    return list(dict.fromkeys(identifiers))


def describe_processes(server: Server) -> Iterator[tuple[str, Callable[[], dict[str, Any]]]]:
    """Gives each identifier with a function that waits for its description, so that one may fail alone."""
    identifiers = list_processes(server)
    for start in range(0, len(identifiers), AT_ONCE):
        batch = identifiers[start : start + AT_ONCE]
        requests = [Request(server, process_url(server, each), headers=HEADERS) for each in batch]
        yield from zip(batch, (partial(answer_of, request) for request in requests))
        if not any(request.is_answered for request in requests):
            raise RequestError("The server has stopped answering.")
