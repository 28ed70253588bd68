"""Our web servers, inside the test's process."""

import http.client
import threading
from contextlib import contextmanager

from tas_bench._watch.server import Server


@contextmanager
def serving(app):
    server = Server("127.0.0.1", 0, 0)
    (thread := threading.Thread(target=server.serve, args=(app,))).start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


def request(port, path, method="GET", body=None, **headers):
    """The status and the body."""
    connection = http.client.HTTPConnection("127.0.0.1", port)
    try:
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()
