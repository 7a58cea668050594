"""A server on loopback that answers as Socrata's documentation describes."""

import contextlib
import csv
import http.server
import threading
import types
import urllib.parse

from trace_files import PORTAL_HEADER, as_csv, portal_rows

from platoon_mpc.readers.ngsim import portal

HEADER = [name.lower() for name in PORTAL_HEADER]
WANTED = [*portal_rows(), *portal_rows(origin=1_200_000_000_000, base=50)]
FIRST = [
    *portal_rows(vehicle=1, base=20),
    *portal_rows(vehicle=1, origin=1_200_000_000_000, base=40),
]
TABLE = [*portal_rows("us-101"), *WANTED, *portal_rows(vehicle=8), *FIRST]
MOST_ROWS_PER_PAGE = 30


class Socrata(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        address = urllib.parse.urlsplit(self.path)
        query = dict(urllib.parse.parse_qsl(address.query))
        self.server.requests.append((address.path, query, self.headers))
        answer = self.server.script.pop(0) if self.server.script else None
        status, body, headers = answer or (200, self.page(query), {})
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body.encode())

    def page(self, query):
        key = query["vehicle_id"], query["location"]
        rows = [row for row in TABLE if (str(row[0]), row[-1]) == key][int(query["$offset"]) :]
        count = min(int(query["$limit"]), MOST_ROWS_PER_PAGE)
        return as_csv([HEADER, *rows[:count]], quoting=csv.QUOTE_ALL)

    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def serving(tmp_path, monkeypatch):
    """The portal of everything that this process or its children ask for."""
    with http.server.HTTPServer(("127.0.0.1", 0), Socrata) as server:
        server.requests, server.script, server.pauses = [], [], []
        # Whatever a test passes or leaves out, its requests stay here.
        monkeypatch.setattr(portal, "PORTAL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv(portal.PORTAL_VARIABLE, portal.PORTAL)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv(portal.TOKEN_VARIABLE, raising=False)
        monkeypatch.setattr(portal, "time", types.SimpleNamespace(sleep=server.pauses.append))
        monkeypatch.chdir(tmp_path)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
