"""A loopback relay in front of a real server, which a test can cut and restore."""

import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    """Listens on `port`, and passes bytes to and from `target_port` while `is_up`."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_address[1]
        self.target_port = port
        self.is_up = True
        self.sockets = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self):
        """Close every connection, and drop new ones until `is_up` is set again."""
        self.is_up = False
        while self.sockets:
            with suppress(OSError):
                self.sockets.pop().shutdown(socket.SHUT_RDWR)

    def __exit__(self, *error):
        self.cut()
        self.shutdown()
        super().__exit__(*error)


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        if self.server.is_up:
            with socket.create_connection(("127.0.0.1", self.server.target_port)) as upstream:
                self.server.sockets += [self.request, upstream]
                threading.Thread(target=_copy, args=(upstream, self.request), daemon=True).start()
                _copy(self.request, upstream)


def _copy(sender, receiver):
    with suppress(OSError):
        while data := sender.recv(65536):
            receiver.sendall(data)
