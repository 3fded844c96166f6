"""Serves a workshop to the one browser that has its link."""

import json
import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from gscn_pyomo.app.workshop import Workshop
from gscn_pyomo.errors import InputError, printable
from gscn_pyomo.network.what_ifs.cases import Row

LOOPBACK = "127.0.0.1"
MOST_BYTES, MOST_EDITS = 100_000, 100  # of a request
FIRST_WAIT = 20  # seconds for a first design, before the link is given without one
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _refusal(request: Request, port: int, token: str) -> Response | None:
    """Any page in the browser can send requests to the loopback, or point a name of its own at it."""
    host, given = request.headers.get("host"), request.headers.get("x-token") or request.query_params.get("token", "")
    if (
        host not in (f"{LOOPBACK}:{port}", f"localhost:{port}")
        or request.headers.get("origin", f"http://{host}") != f"http://{host}"
    ):
        return PlainTextResponse("This workshop answers only its own page.", 403)
    if not secrets.compare_digest(given.encode(), token.encode()):
        return PlainTextResponse("Open the link that gscn app printed when it started.", 403)
    return None


async def _content(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise InputError(f"the request is over the limit of {MOST_BYTES:,} bytes.")
    try:
        content = json.loads(body)
        json.dumps(content, ensure_ascii=False).encode()  # half of a character could be neither shown nor saved
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise InputError("the request is not an object in JSON.")
    return content


def _edits(content: dict[str, Any]) -> list[dict[str, str]]:
    def is_edit(edit: Any) -> bool:
        return isinstance(edit, dict) and all(
            name in Row._fields[2:] and isinstance(cell, str) for name, cell in edit.items()
        )

    edits = content.get("edits")
    if not isinstance(edits, list) or len(edits) > MOST_EDITS or not all(map(is_edit, edits)):
        raise InputError(f"give up to {MOST_EDITS} edits, each with a table, column, where and value as text.")
    return edits


def application(workshop: Workshop, port: int, token: str) -> Starlette:
    async def guard(request: Request, answer: RequestResponseEndpoint) -> Response:
        response = _refusal(request, port, token) or await answer(request)
        response.headers.update(_HEADERS)
        return response

    def command(act: Callable[[dict[str, Any]], None]) -> Callable[[Request], Awaitable[Response]]:
        """Bad input is an answer like any other, which the page shows in place."""

        async def endpoint(request: Request) -> Response:
            try:
                await run_in_threadpool(act, await _content(request))
            except InputError as error:
                return JSONResponse({"fault": str(error)})
            return JSONResponse(workshop.state())

        return endpoint

    commands: dict[str, Callable[[dict[str, Any]], None]] = {
        "edits": lambda content: workshop.try_edits(_edits(content)),
        "keep": lambda content: workshop.keep(str(content.get("name", ""))),
        "open": lambda content: workshop.open(str(content.get("name", ""))),
        "stop": lambda _: workshop.stop(),
    }
    routes = [
        Route("/", lambda _: HTMLResponse(workshop.page())),
        Route("/state", lambda _: JSONResponse(workshop.state())),
        Route("/book", lambda _: JSONResponse(workshop.book())),
        *(Route(f"/{name}", command(act), methods=["POST"]) for name, act in commands.items()),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def serve(workshop: Workshop, port: int, opens_browser: bool) -> None:
    """Until Ctrl-C."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}). Name another, or leave --port out.") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    config = uvicorn.Config(
        application(workshop, port, token), log_level="warning", ws="none", timeout_graceful_shutdown=2
    )
    try:
        workshop.start(FIRST_WAIT)
        link = f"http://{LOOPBACK}:{port}/?token={token}"
        print(printable(f"The workshop is at {link}"), "Ctrl-C ends it.", sep="\n", flush=True)
        if opens_browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        uvicorn.Server(config).run([listener])
    except KeyboardInterrupt:  # that is how it ends
        pass
    finally:
        listener.close()
        workshop.close()
