"""The panel's HTTP and WebSocket server, in a thread of its own."""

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
from treadle.panel.client import Page
from treadle.panel.commands import Json, Request, commands_of, read_message, read_request
from treadle.panel.common_controls import Desk
from treadle.panel.folder import PanelFolder
from treadle.panel.observer import Look
from treadle.panel.worker import Worker

log = logging.getLogger("treadle.panel")

STATIC = Path(__file__).parent / "static"
# Not left to the system, since Windows often calls scripts plain text.
CONTENT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
MAX_MESSAGE_BYTES, MAX_CLIP_BYTES = 2**20, 2**25
MAX_ERROR = 1000
MAX_PAGES = 32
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
    try:
        return {"result": request.run()}
    except TreadleError as error:
        return {"error": str(error)[:MAX_ERROR]}
    except (Exception, SystemExit) as error:  # a fault in one request must not end the show
        log.exception("A request from the panel failed: %r", error)
        return {"error": f"That failed: {error!r}"[:MAX_ERROR]}


class Server:
    def __init__(
        self,
        listener: socket.socket,
        access: Access,
        folder: PanelFolder,
        desk: Desk,
        commands: Commands,
    ) -> None:
        self._access, self._folder, self._desk, self._commands = access, folder, desk, commands
        self.pages: dict[Page, web.WebSocketResponse] = {}
        self._assets = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*.*")}
        self._worker = Worker()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._loop.run_forever, name="treadle panel", daemon=True
        )
        self._thread.start()
        self._call(self._open(listener))

    def show(self, look: Look) -> None:
        """Waits for the server's thread, so that looks cannot pile up."""

        async def show() -> None:
            for page in self.pages:
                page.show(look)

        self._call(show())

    def close(self) -> None:
        self._worker.end()
        self._call(self._runner.cleanup())
        self._worker.join()
        self._call(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, work: Coroutine[None, None, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _open(self, listener: socket.socket) -> None:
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
        app.on_shutdown.append(self._close_pages)
        app.router.add_get("/", self._index)
        app.router.add_get("/socket", self._converse)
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

    async def _close_pages(self, app: web.Application) -> None:
        with suppress(TimeoutError):
            closings = asyncio.gather(*(link.close() for link in self.pages.values()))
            await asyncio.wait_for(closings, CLOSE_WITHIN_S)

    async def _index(self, request: web.Request) -> web.Response:
        text = (STATIC / "index.html").read_text("utf-8")
        text = text.replace("{static}", f"static/{self._access.token}")
        return web.Response(text=text, content_type="text/html")

    async def _asset(self, request: web.Request) -> web.Response:
        path = self._assets.get(request.match_info["name"])
        if path is None or path.suffix not in CONTENT_TYPES:
            raise web.HTTPNotFound
        return web.Response(text=path.read_text("utf-8"), content_type=CONTENT_TYPES[path.suffix])

    async def _download(self, request: web.Request) -> web.FileResponse:
        try:
            path = await asyncio.to_thread(self._folder.listed, request.match_info["name"])
        except TreadleError:
            raise web.HTTPNotFound from None
        saving = f"attachment; filename*=UTF-8''{quote(path.name, errors='replace')}"
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": saving}
        return web.FileResponse(path, headers=headers)

    async def _upload(self, request: web.Request) -> web.Response:
        content, name = await request.read(), request.query.get("name", "")
        try:
            path = await asyncio.to_thread(self._folder.keep_clip, name, content)
        except TreadleError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return web.Response(text=path.name)

    async def _converse(self, request: web.Request) -> web.WebSocketResponse:
        if len(self.pages) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MAX_PAGES} pages are open: close one.")
        link = web.WebSocketResponse(
            max_msg_size=MAX_MESSAGE_BYTES,
            heartbeat=PING_EVERY_S,
            compress=False,
            timeout=CLOSE_WITHIN_S,
        )
        await link.prepare(request)
        page = Page(self._desk)
        self.pages[page] = link
        commands = {**self._commands, **commands_of("page", page)}
        sending = asyncio.create_task(page.keep_sending(link.send_str))
        try:
            async for message in link:
                self._obey(page, message.data if message.type == WSMsgType.TEXT else "", commands)
                await asyncio.sleep(0)  # or one page's flood would starve the others
        finally:
            del self.pages[page]
            page.release_keys()
            sending.cancel()
            with suppress(asyncio.CancelledError, ConnectionError):
                await sending
        return link

    def _obey(self, page: Page, text: str, commands: Commands) -> None:
        number = None

        def answer(reply: Json) -> None:
            if number is not None or "error" in reply:
                page.reply({"id": number, **reply})

        def work() -> None:
            reply = outcome(request)
            with suppress(RuntimeError):  # the server has closed meanwhile
                self._loop.call_soon_threadsafe(answer, reply)

        try:
            message = read_message(text)
            number = message["id"] if type(message.get("id")) is int else None
            request = read_request(message, commands)
            if request.is_slow:
                self._worker.submit(work)
            else:
                answer(outcome(request))
        except TreadleError as error:
            answer({"error": str(error)})
