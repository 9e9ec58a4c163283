"""A network between gaitd and a device, which can fail."""

import socket
from contextlib import suppress
from threading import Event, Thread

from tests.support.commands import free_port


class Relay:
    """Passes TCP connections at `address` on to a loopback port."""

    def __init__(self, port):
        self._target, self._own = ("127.0.0.1", port), ("127.0.0.1", free_port())
        self.address = f"127.0.0.1:{self._own[1]}"
        self._server, self._sockets, self._dead = None, [], Event()
        self.swallowed = Event()  # something has been lost since `freeze`

    def __enter__(self):
        self.restore()
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        """Ends every connection, and refuses new ones."""
        sockets, self._sockets, self._server = self._sockets, [], None
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def freeze(self):
        """Connections that exist, or are made before `restore`, stay open and silent for good."""
        self.swallowed.clear()
        self._dead.set()

    def restore(self):
        if self._dead.is_set():
            self._dead = Event()
        if not self._server:
            self._server = socket.create_server(self._own)
            self._sockets.append(self._server)
            Thread(target=self._accept, args=(self._server,), daemon=True).start()

    def _accept(self, server):
        with suppress(OSError):
            while True:
                self._sockets.append(near := server.accept()[0])
                if (dead := self._dead).is_set():
                    self.swallowed.set()
                    continue
                self._sockets.append(far := socket.create_connection(self._target))
                for ends in ((near, far), (far, near)):
                    Thread(target=self._pass_on, args=(*ends, dead), daemon=True).start()

    def _pass_on(self, source, sink, dead):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if dead.is_set():
                    return self.swallowed.set()
                sink.sendall(data)
            if not dead.is_set():
                sink.shutdown(socket.SHUT_WR)
