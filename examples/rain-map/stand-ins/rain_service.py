"""Stands in for a weather service: answers on the container's loopback while it runs the command that follows."""

import json
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlsplit

KEY = "demo/key+4711"
TOKEN = "member-0815"
DAY = "2024-06-01"
PUBLIC = {"00417": 12.4, "00952": 17.9, "01108": 21.3, "03260": 27.5}
FOR_MEMBERS = {"00073": 33.8}


class RainService(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        query = dict(parse_qsl(urlsplit(self.path).query))
        if query.get("key") != KEY:
            self.send_error(401, "Unknown key")
        elif query.get("token", TOKEN) != TOKEN:
            self.send_error(403, "Unknown token")
        elif query.get("day") != DAY:
            self.send_error(404, "No measurements for that day")
        else:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(PUBLIC | FOR_MEMBERS if "token" in query else PUBLIC).encode())

    def log_message(self, format: str, *args: object) -> None:
        """A real service's log would not be in the job's stderr."""


Thread(target=HTTPServer(("127.0.0.1", 8000), RainService).serve_forever, daemon=True).start()
sys.exit(subprocess.run(sys.argv[1:]).returncode)
