"""The body of an execution. It is a multipart form, so that files need no base64."""

from __future__ import annotations

import json
import os
import re
import shutil
import uuid
from typing import Any, NamedTuple
from urllib.parse import quote


class Upload(NamedTuple):
    path: str
    # The server recognises most formats by their content.
    media_type: str = "application/octet-stream"


def quoted(name: str) -> str:
    return '"' + re.sub(r'["\r\n]', lambda match: quote(match[0]), name.replace("\\", "_")) + '"'


class Form:
    def __init__(self, outputs: dict[str, Any]) -> None:
        self.inputs: dict[str, Any] = {}
        self.outputs = outputs
        self.uploads: list[tuple[str, Upload]] = []
        self.boundary = uuid.uuid4().hex
        self.media_type = f"multipart/form-data; boundary={self.boundary}"

    def add(self, identifier: str, values: list[Any]) -> None:
        self.uploads += [(identifier, value) for value in values if isinstance(value, Upload)]
        others = [value for value in values if not isinstance(value, Upload)]
        if others:
            self.inputs[identifier] = others if len(others) > 1 else others[0]

    def json(self) -> bytes:
        return json.dumps({"inputs": self.inputs, "outputs": self.outputs, "response": "document"}).encode()

    def upload_size(self) -> int:
        return sum(os.path.getsize(upload.path) for _, upload in self.uploads)

    def write(self, path: str) -> None:
        """The JSON may hold a secret, so only its owner can read the file."""

        def head(names: str, media_type: str) -> bytes:
            lines = [f"--{self.boundary}", f"Content-Disposition: form-data; {names}", f"Content-Type: {media_type}"]
            return "\r\n".join([*lines, "", ""]).encode(errors="replace")

        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as body:
            body.write(head('name="$request"', "application/json") + self.json() + b"\r\n")
            for identifier, upload in self.uploads:
                names = f"name={quoted(identifier)}; filename={quoted(os.path.basename(upload.path))}"
                body.write(head(names, upload.media_type))
                with open(upload.path, "rb") as source:
                    shutil.copyfileobj(source, body)
                body.write(b"\r\n")
            body.write(f"--{self.boundary}--\r\n".encode())
