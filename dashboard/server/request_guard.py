"""What every request passes first: the check of its host and origin, and the cookie that tells browsers apart."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from dashboard.kept_work.folders import WorkStore
from dashboard.server.download_news import news_for

COOKIE = "sae_atlas_browser"
STATUS_PATH = "autosave-status"
SERVER = secrets.token_hex(8)  # a page that hears another knows that the server has been started again
_COOKIE_SECONDS = 400 * 86400  # the longest that browsers allow; the work's own days are counted on the server


def token_in(cookies: Mapping[str, str]) -> str | None:
    token = cookies.get(COOKIE)
    return token if isinstance(token, str) and re.fullmatch(r"[0-9a-f]{64}", token) else None


def host_name(address: str) -> str:
    """Of a Host header or a URL; empty if it is neither."""
    try:
        return (urlsplit(address if "//" in address else f"//{address}").hostname or "").rstrip(".")
    except ValueError:
        return ""


@dataclass(frozen=True)
class Gate:
    app: ASGIApp
    hosts: tuple[str, ...]  # the names that it answers to; with none, any
    proxies: tuple[str, ...]  # those of them that the user gave
    base_path: str  # empty, or like /atlas
    store: WorkStore | None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        host = host_name(request.headers.get("host", ""))
        known, answer = not self.hosts or host in self.hosts, self.app
        if scope["type"] == "websocket":
            answer = answer if known and self._from_our_page(request) else WebSocketClose(1008)
        elif not known:
            words = (
                f"SAE Atlas does not answer to the name {host}. To allow it, start sae-atlas with --allow-host {host}"
            )
            answer = PlainTextResponse(words, 403)
        elif scope["path"] == f"{self.base_path}/{STATUS_PATH}":
            answer = self._status(request)
        elif self.store and scope["method"] == "GET" and "text/html" in request.headers.get("accept", ""):
            send = self._with_cookie(request, send)
        await answer(scope, receive, send)

    def _from_our_page(self, request: HTTPConnection) -> bool:
        """Streamlit trusts any page on localhost, but the browser would send such a page's requests with our cookie."""
        origin = request.headers.get("origin")
        return (
            origin is None
            or origin.partition("//")[2] == request.headers.get("host")
            or (host_name(origin) in self.proxies)
        )

    def _status(self, request: HTTPConnection) -> JSONResponse:
        token = token_in(request.cookies)
        folder = self.store.folder(token) if self.store and token else None
        download = news_for(request.query_params.get("tab", ""))
        status = {"server": SERVER, "trouble": folder.trouble if folder else "", "download": download}
        return JSONResponse(status, headers={"Cache-Control": "no-store"})

    def _with_cookie(self, request: HTTPConnection, send: Send) -> Send:
        token = token_in(request.cookies) or secrets.token_hex(32)
        # Under SameSite=Strict, a link from another site would arrive without the cookie and be given a new one.
        cookie = f"{COOKIE}={token}; Path={self.base_path or '/'}; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
        if "https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto")):
            cookie += "; Secure"

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("Set-Cookie", cookie)
                headers["Cache-Control"] = "private, no-cache"  # a proxy must not hand the cookie to the next visitor
            await send(message)

        return sending
