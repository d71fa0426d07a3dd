"""Runs the panel's HTTP and WebSocket server, in a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from aiohttp import WSMsgType, web

from treadle.engine.errors import TreadleError
from treadle.panel.access import Access
from treadle.panel.client import Client
from treadle.panel.commands import Json, Request, commands_of, read_message, read_request
from treadle.panel.common_controls import CommonControls
from treadle.panel.folder import PanelFolder
from treadle.panel.observer import Snapshot
from treadle.panel.worker import Worker

log = logging.getLogger("treadle.panel")

STATIC = Path(__file__).parent / "static"
# Not left to the system, since Windows often calls scripts plain text.
CONTENT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
MAX_MESSAGE_BYTES, MAX_CLIP_BYTES = 2**20, 2**25
MAX_ERROR_LENGTH = 1000
MAX_CLIENTS = 32
PING_EVERY_S, CLOSE_WITHIN_S = 10.0, 0.5
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
Commands = Mapping[str, Callable[..., object]]


def outcome(request: Request) -> Json:
    """Runs a page's request, and returns its reply: {"result": ...} or {"error": message}."""
    try:
        return {"result": request.run()}
    except TreadleError as error:
        return {"error": str(error)[:MAX_ERROR_LENGTH]}
    except (Exception, SystemExit) as error:  # a fault in one request must not end the server
        log.exception("A request from the panel failed: %r", error)
        return {"error": f"That failed: {error!r}"[:MAX_ERROR_LENGTH]}


class Server:
    """Serves the page and the folder's files, and executes the requests of open pages.

    It serves from when it is made until `close`.
    """

    def __init__(
        self,
        listener: socket.socket,
        access: Access,
        folder: PanelFolder,
        common: CommonControls,
        commands: Commands,
    ) -> None:
        self._access, self._folder, self._common, self._commands = access, folder, common, commands
        self.clients: dict[Client, web.WebSocketResponse] = {}
        self._assets = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*.*")}
        self._worker = Worker()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._loop.run_forever, name="treadle panel", daemon=True
        )
        self._thread.start()
        self._call(self._open(listener))

    def show(self, snapshot: Snapshot) -> None:
        """Queues a snapshot for every page. It waits for the server's thread, so none pile up."""

        async def show() -> None:
            for client in self.clients:
                client.show(snapshot)

        self._call(show())

    def close(self) -> None:
        """Disconnects the pages, and ends the worker and the server's thread."""
        self._worker.end()
        self._call(self._runner.cleanup())
        self._worker.join()
        self._call(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, work: Coroutine[None, None, None]) -> None:
        """Runs a coroutine on the server's thread and waits for it."""
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _open(self, listener: socket.socket) -> None:
        """Sets up the routes and the access check, and starts serving on `listener`."""

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            token = request.match_info.get("token") or request.query.get("token", "")
            headers = request.headers
            if refusal := self._access.refusal(
                headers.get("Host", ""), headers.get("Origin"), token
            ):
                raise web.HTTPForbidden(text=refusal)
            return await handler(request)

        async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        app = web.Application(middlewares=[guard], client_max_size=MAX_CLIP_BYTES)
        app.on_response_prepare.append(add_headers)
        app.on_shutdown.append(self._close_clients)
        app.router.add_get("/", self._index)
        app.router.add_get("/socket", self._serve_socket)
        app.router.add_get("/files/{name}", self._download)
        app.router.add_post("/clips", self._upload)
        # Modules import each other by relative paths, which keep the token only if it is in them.
        app.router.add_get("/static/{token}/{name:.+}", self._asset)
        # A stranger's malformed request is not worth a traceback in the performer's terminal.
        silent = logging.Logger("treadle.panel.http", logging.CRITICAL)
        self._runner = web.AppRunner(
            app, access_log=None, logger=silent, shutdown_timeout=CLOSE_WITHIN_S
        )
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    async def _close_clients(self, app: web.Application) -> None:
        with suppress(TimeoutError):
            closings = asyncio.gather(*(connection.close() for connection in self.clients.values()))
            await asyncio.wait_for(closings, CLOSE_WITHIN_S)

    async def _index(self, request: web.Request) -> web.Response:
        """Serves the page, with the token put into the paths of its scripts and styles."""
        text = (STATIC / "index.html").read_text("utf-8")
        text = text.replace("{static}", f"static/{self._access.token}")
        return web.Response(text=text, content_type="text/html")

    async def _asset(self, request: web.Request) -> web.Response:
        """Serves a script, a style sheet or the icon from static/."""
        path = self._assets.get(request.match_info["name"])
        if path is None or path.suffix not in CONTENT_TYPES:
            raise web.HTTPNotFound
        return web.Response(text=path.read_text("utf-8"), content_type=CONTENT_TYPES[path.suffix])

    async def _download(self, request: web.Request) -> web.FileResponse:
        """Serves a file of the panel's folder as an attachment."""
        try:
            path = await asyncio.to_thread(self._folder.listed, request.match_info["name"])
        except TreadleError:
            raise web.HTTPNotFound from None
        saving = f"attachment; filename*=UTF-8''{quote(path.name, errors='replace')}"
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": saving}
        return web.FileResponse(path, headers=headers)

    async def _upload(self, request: web.Request) -> web.Response:
        """Saves an uploaded clip in the panel's folder, and responds with its new name."""
        content, name = await request.read(), request.query.get("name", "")
        try:
            path = await asyncio.to_thread(self._folder.save_clip, name, content)
        except TreadleError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return web.Response(text=path.name)

    async def _serve_socket(self, request: web.Request) -> web.WebSocketResponse:
        """Serves one page's WebSocket until it closes, and then ends the page's notes."""
        if len(self.clients) >= MAX_CLIENTS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_CLIENTS} pages are open: close one.")
        connection = web.WebSocketResponse(
            max_msg_size=MAX_MESSAGE_BYTES,
            heartbeat=PING_EVERY_S,
            compress=False,
            timeout=CLOSE_WITHIN_S,
        )
        await connection.prepare(request)
        client = Client(self._common)
        self.clients[client] = connection
        commands = {**self._commands, **commands_of("client", client)}
        sending = asyncio.create_task(client.keep_sending(connection.send_str))
        try:
            async for message in connection:
                self._execute(
                    client, message.data if message.type == WSMsgType.TEXT else "", commands
                )
                await asyncio.sleep(0)  # or one page's flood would starve the others
        finally:
            del self.clients[client]
            client.release_keys()
            sending.cancel()
            with suppress(asyncio.CancelledError, ConnectionError):
                await sending
        return connection

    def _execute(self, client: Client, text: str, commands: Commands) -> None:
        """Executes a page's message, at once or on the worker thread, and queues the reply."""
        request_id = None

        def answer(reply: Json) -> None:
            if request_id is not None or "error" in reply:
                client.reply({"id": request_id, **reply})

        def work() -> None:
            reply = outcome(request)
            with suppress(RuntimeError):  # the server has closed meanwhile
                self._loop.call_soon_threadsafe(answer, reply)

        try:
            message = read_message(text)
            request_id = message["id"] if type(message.get("id")) is int else None
            request = read_request(message, commands)
            if request.is_slow:
                self._worker.submit(work)
            else:
                answer(outcome(request))
        except TreadleError as error:
            answer({"error": str(error)})
