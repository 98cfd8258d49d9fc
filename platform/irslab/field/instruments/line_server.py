"""Serving lines of text on a pseudo-terminal and on loopback, as instruments do."""

import os
import selectors
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeAlias

from irslab.errors import UnavailableError

# Returns the reply to a line, or None for silence.
Responder: TypeAlias = Callable[[str], str | None]

_POLL_S = 0.05


@contextmanager
def serving(on_terminal: Responder, on_socket: Responder) -> Iterator[tuple[str, str]]:
    """Answer in a thread, and yield the terminal's name and the socket's VISA resource."""
    if not hasattr(os, "openpty"):
        raise UnavailableError(
            "The simulated bench needs a pseudo-terminal, which Windows lacks. Run it in WSL."
        )
    with ExitStack() as stack:
        controller, terminal = os.openpty()
        stack.callback(os.close, terminal)
        stack.callback(os.close, controller)
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        selector = stack.enter_context(selectors.DefaultSelector())
        selector.register(controller, selectors.EVENT_READ, (on_terminal, bytearray()))
        selector.register(listener, selectors.EVENT_READ)
        stop = threading.Event()

        def serve() -> None:
            with ExitStack() as clients:
                while not stop.is_set():
                    for key, _ in selector.select(_POLL_S):
                        if key.fileobj is listener:
                            client = clients.enter_context(listener.accept()[0])
                            selector.register(client, key.events, (on_socket, bytearray()))
                        elif not _answer(key.fd, *key.data):
                            selector.unregister(key.fileobj)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        yield os.ttyname(terminal), f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"


def _answer(descriptor: int, respond: Responder, received: bytearray) -> bool:
    """Answer the whole lines that have arrived, and return whether the other end is still there."""
    with suppress(OSError):
        data = os.read(descriptor, 2**16)
        *lines, received[:] = (received + data).split(b"\n")
        for line in lines:
            if (reply := respond(line.decode("latin-1"))) is not None:
                os.write(descriptor, f"{reply}\n".encode())
        return bool(data)
    return False
