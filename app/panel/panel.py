"""Serves a playing engine to browsers."""

import errno
import socket
from contextlib import ExitStack
from pathlib import Path

from treadle.engine.control.udp import LOOPBACK, MAX_PORT, address_of
from treadle.engine.errors import TreadleError, checked_integer
from treadle.live.engine import Engine, playing_session
from treadle.panel.access import Access
from treadle.panel.commands import commands_of
from treadle.panel.common_controls import CommonControls
from treadle.panel.folder import PanelFolder
from treadle.panel.observer import Observer
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.server import Server
from treadle.panel.views import VIEWS
from treadle.patch_sources import FilePath
from treadle.services.base import BackgroundService

DEFAULT_PORT = 8642
DEFAULT_FOLDER = "treadle-panel"
SNAPSHOT_EVERY_S = 0.03


def listening_socket(host: str, port: int | None) -> socket.socket:
    """Opens the panel's TCP socket. With no `port` it tries the default, and then any free one."""
    asked = DEFAULT_PORT if port is None else checked_integer("the panel's port", port, 0, MAX_PORT)
    family, address = address_of(host, asked)
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listening_socket(host, 0)
        raise TreadleError(
            f"cannot serve the panel on {host}:{asked}: {error.strerror}. Choose another port or "
            "one of this machine's own addresses, or close the program that has the port."
        ) from None


class Panel(BackgroundService):
    """Serves a web page, at `url`, that shows and plays the engine.

    It holds its port from when it is made. `port` is by default 8642, or a free one if that is
    taken; 0 is any free one. `folder` takes what is recorded and saved in the page, and holds the
    files that its settings may pick.
    """

    def __init__(
        self,
        engine: Engine,
        port: int | None = None,
        *,
        host: str = LOOPBACK,
        folder: FilePath | None = None,
    ) -> None:
        super().__init__(engine, SNAPSHOT_EVERY_S)
        with ExitStack() as held:
            self._listener = held.enter_context(listening_socket(host, port))
            self._folder = PanelFolder(Path(DEFAULT_FOLDER if folder is None else folder))
            held.callback(self._folder.close)
            self._held = held.pop_all()
        address, self._port = self._listener.getsockname()[:2]
        self._access = Access(host, address)
        shown = socket.gethostname() if address in ("0.0.0.0", "::") else host or LOOPBACK
        self._shown_host = f"[{shown}]" if ":" in shown else shown

    @property
    def port(self) -> int:
        """Returns the TCP port that the panel listens on."""
        return int(self._port)

    @property
    def url(self) -> str:
        """Returns the address to open in a browser, with the token that lets a page in."""
        return f"http://{self._shown_host}:{self.port}/?token={self._access.token}"

    def _on_start(self) -> None:
        """Creates the patch selector, the views and the observer, and starts the server."""
        self._selector = selector = PatchSelector(playing_session(self._engine), self._folder)
        self._held.callback(selector.close)
        common, views = CommonControls(selector), [view(selector) for view in VIEWS]
        commands = commands_of("selector", selector) | commands_of("common", common)
        for view in views:
            commands |= commands_of(view.name, view)
            self._held.callback(view.close)
        self._observer = Observer(selector, common, views)
        self._held.callback(self._observer.close)
        self._server = Server(self._listener, self._access, self._folder, common, commands)
        self._held.callback(self._server.close)
        for view in views:
            self._held.callback(view.interrupt)

    def _poll(self) -> None:
        """Takes a snapshot of the engine, and queues it for the open pages."""
        with self._selector.showing("this patch"):
            if snapshot := self._observer.snapshot(is_wanted=bool(self._server.clients)):
                self._server.show(snapshot)

    def _on_stop(self) -> None:
        """Stops the server and the views, and releases the port and the folder."""
        self._held.close()
