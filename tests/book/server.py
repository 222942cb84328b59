"""A plain static server on localhost, with the site under a sub-path and no special headers."""

import contextlib
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

SUB_PATH = "/courses/heat/"


@contextlib.contextmanager
def serve(site):
    """Yield the site's address, and a list that gains (method, path) with each request."""
    requests = []

    class Pages(SimpleHTTPRequestHandler):
        def translate_path(self, path):
            self.directory = str(site if path.startswith(SUB_PATH) else site / "nowhere")
            return super().translate_path(path.removeprefix(SUB_PATH))

        def handle(self):
            with contextlib.suppress(ConnectionError):  # the browser gave up on a download
                super().handle()

        def log_request(self, *_):
            requests.append((self.command, self.path.removeprefix(SUB_PATH)))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Pages) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}", requests
        finally:
            server.shutdown()
