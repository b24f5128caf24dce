"""A loopback relay in front of a real server, which a test can cut and restore."""

import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Passage)
        self.port, self.far_port = self.server_address[1], port
        self.is_up, self.sockets = True, []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self):
        self.is_up = False
        while self.sockets:
            with suppress(OSError):
                self.sockets.pop().shutdown(socket.SHUT_RDWR)

    def __exit__(self, *error):
        self.cut()
        self.shutdown()
        super().__exit__(*error)


class _Passage(socketserver.BaseRequestHandler):
    def handle(self):
        if self.server.is_up:
            with socket.create_connection(("127.0.0.1", self.server.far_port)) as far:
                self.server.sockets += [self.request, far]
                threading.Thread(target=_copy, args=(far, self.request), daemon=True).start()
                _copy(self.request, far)


def _copy(source, target):
    with suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
