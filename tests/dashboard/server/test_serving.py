"""Whom the server answers, and the cookie that it gives."""

import asyncio

import pytest
from starlette.responses import PlainTextResponse

from dashboard import launch
from dashboard.kept_work.folders import WorkStore
from dashboard.server.request_guard import COOKIE, Gate


def answer(headers, kind="http", address="127.0.0.1", proxies=(), base_path="", store=None, path="/"):
    """The first message that the gate sends, with its headers as a dictionary."""
    sent = []

    async def app(scope, receive, send):
        await (PlainTextResponse("")(scope, receive, send) if kind == "http" else send({"type": "websocket.accept"}))

    async def send(message):
        sent.append(message)

    pairs = [(name.encode(), value.encode()) for name, value in ({"accept": "text/html"} | headers).items()]
    scope = {"type": kind, "scheme": "http", "method": "GET", "path": path, "headers": pairs}
    asyncio.run(Gate(app, launch.answered_hosts(address, proxies), proxies, base_path, store)(scope, None, send))
    return sent[0] | {"headers": {name.decode(): value.decode() for name, value in sent[0].get("headers", ())}}


@pytest.mark.parametrize(
    ("host", "options", "answered"),
    [
        ("127.0.0.1:8501", {}, True),
        ("LOCALHOST:8501", {}, True),
        ("[::1]:8501", {}, True),
        ("other.example", {}, False),
        ("localhost.other.example", {}, False),
        ("[", {}, False),
        ("stats.example", {"proxies": ("stats.example",)}, True),
        ("other.example", {"address": "0.0.0.0"}, True),
        ("other.example", {"address": "0.0.0.0", "proxies": ("stats.example",)}, False),
    ],
)
def test_on_loopback_only_its_own_names_and_the_proxys_are_answered(host, options, answered):
    assert answer({"host": host}, **options)["status"] == (200 if answered else 403)
    assert (answer({"host": host}, "websocket", **options)["type"] == "websocket.accept") == answered


@pytest.mark.parametrize(
    ("origin", "accepted"),
    [("http://localhost:8501", True), ("https://stats.example", True), ("http://localhost:9", False)],
)
def test_only_our_own_page_opens_a_session(origin, accepted):
    sent = answer({"host": "localhost:8501", "origin": origin}, "websocket", proxies=("stats.example",))
    assert (sent["type"] == "websocket.accept") == accepted


def test_each_browser_gets_a_token_of_its_own_which_scripts_cannot_read(tmp_path):
    def cookie(headers, **options):
        return answer({"host": "localhost"} | headers, store=WorkStore(tmp_path), **options)["headers"]["set-cookie"]

    token, *flags = cookie({}).split("; ")
    assert len(token) == len(COOKIE) + 65
    assert {"HttpOnly", "SameSite=Lax", "Path=/"} < set(flags)
    assert token not in cookie({})
    assert token in cookie({"cookie": token})
    assert "chosen" not in cookie({"cookie": f"{COOKIE}=chosen"})
    assert {"Secure", "Path=/atlas"} < set(cookie({"x-forwarded-proto": "https"}, base_path="/atlas").split("; "))
    assert "set-cookie" not in answer({"host": "localhost"})["headers"]  # under --no-autosave


@pytest.mark.parametrize("flags", ["--base-path /a/../b", "--base-path /a<b", "--allow-host *", "--autosave-days 0"])
def test_a_bad_flag_is_refused_by_name(flags, capsys):
    with pytest.raises(SystemExit):
        launch.main(flags.split())
    assert f"argument {flags.split()[0]}: give" in capsys.readouterr().err
