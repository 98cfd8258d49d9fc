"""A scripted Overpass server on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus


def answer(body=b"", status=200, **headers):
    def send(handler):
        handler.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(body)

    return send


class Overpass(BaseHTTPRequestHandler):
    def do_POST(self):
        query = unquote_plus(self.rfile.read(int(self.headers["Content-Length"] or 0)).decode())
        self.server.requests.append((self.path, query))
        self.server.user_agent = self.headers["User-Agent"]
        with suppress(OSError):
            self.server.script[min(len(self.server.requests), len(self.server.script)) - 1](self)

    do_GET = do_POST

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Overpass) as mock:
        mock.requests, mock.finished = [], threading.Event()
        mock.url = f"http://127.0.0.1:{mock.server_port}/api"
        threading.Thread(target=mock.serve_forever, args=[0.01]).start()
        try:
            yield mock
        finally:
            mock.finished.set()
            mock.shutdown()
