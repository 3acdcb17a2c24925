"""`sae-atlas`: start the dashboard."""

import argparse
import gc
import ipaddress
import os
import re
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from dashboard.jobs import pool
from dashboard.kept_work import folders
from dashboard.server import request_guard, streamlit_internals
from sae_core.ground import limits

_FIRST_PORT = 8501
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_SETTINGS = {
    "server.headless": True,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": limits.FILE_BYTES // limits.MEGABYTE,
    "server.disconnectedSessionTTL": 3600,  # work outlives a sleeping laptop or a dropped network
    "browser.gatherUsageStats": False,
    "logger.level": "warning",
    "global.disableWidgetStateDuplicationWarning": True,
    "runner.magicEnabled": False,
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "none",
    "client.showErrorLinks": "false",
    "theme.base": "light",
    "theme.primaryColor": "#1d6fa5",
    "theme.textColor": "#1f2933",
}


def _family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def _free_port(address: str, ports: Sequence[int]) -> int | None:
    for port in ports:
        with suppress(OSError, OverflowError), socket.create_server((address, port), family=_family(address)) as server:
            return int(server.getsockname()[1])
    return None


def _announce(host: str, port: int, base_path: str, browser: bool) -> None:
    for _ in range(3000):
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            break
        time.sleep(0.02)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}{base_path and base_path + '/'}"
    print(f"SAE Atlas is at {url} (Ctrl+C stops it)", flush=True)
    threading.Thread(target=_warm_up, daemon=True).start()
    if browser:
        webbrowser.open(url)


def _warm_up() -> None:
    try:
        from dashboard import warm_up

        warm_up.run()
        gc.freeze()
    finally:
        gc.enable()
    warm_up.load_other_pages()


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _base_path(text: str) -> str:
    if not re.fullmatch(r"/?([\w~-][\w.~-]*(/|$))*", text, re.ASCII):
        raise argparse.ArgumentTypeError("give a path of letters, digits and dashes, such as /atlas")
    return text.strip("/") and "/" + text.strip("/")


def _proxy_name(text: str) -> str:
    if not re.fullmatch(r"[\w.:-]+", name := request_guard.host_name(text)):
        raise argparse.ArgumentTypeError("give one host's name, such as stats.example.org")
    return name


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sae-atlas", description="Open the SAE Atlas dashboard.")
    parser.add_argument("--port", type=int, metavar="N", help=f"default: the first free one from {_FIRST_PORT}")
    parser.add_argument("--address", metavar="A", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    proxy = parser.add_argument_group("behind a proxy").add_argument
    proxy(
        "--allow-host",
        type=_proxy_name,
        action="append",
        default=[],
        metavar="NAME",
        help="also answer to this host name; may be repeated",
    )
    proxy("--base-path", type=_base_path, default="", metavar="PATH", help="serve under this path, such as /atlas")
    sharing = parser.add_argument_group("for several people").add_argument
    sharing("--workers", type=_count, default=pool.WORKERS, metavar="N", help="fits at once; default: %(default)s")
    sharing("--queue", type=_count, default=pool.PLACES, metavar="N", help="fits that may wait; default: %(default)s")
    keeping = parser.add_argument_group("keeping each browser's work").add_argument
    keeping("--no-autosave", action="store_true", help="keep no uploads, choices or fits on disk")
    keeping("--autosave-folder", type=Path, default=folders.default_root(), metavar="DIR", help="default: %(default)s")
    keeping(
        "--autosave-days",
        type=_count,
        default=folders.DAYS,
        metavar="N",
        help="drop work that has gone unused for so long; default: %(default)s",
    )
    keeping(
        "--autosave-megabytes",
        type=_count,
        default=folders.MEGABYTES,
        metavar="N",
        help="the limit for all browsers together; default: %(default)s",
    )
    return parser


def answered_hosts(address: str, proxies: Sequence[str]) -> tuple[str, ...]:
    """Empty for any: on a network its names are unknown, unless the user lists them."""
    try:
        loopback = ipaddress.ip_address(address).is_loopback
    except ValueError:
        loopback = address.lower() == "localhost"
    return tuple(dict.fromkeys([*_LOOPBACK, address.lower(), *proxies])) if loopback or proxies else ()


def _open_store(options: argparse.Namespace) -> folders.WorkStore:
    root = options.autosave_folder.expanduser().absolute()
    store = folders.WorkStore(root, options.autosave_days, options.autosave_megabytes)
    store.sweep()
    threading.Thread(target=store.sweep_hourly, daemon=True).start()
    return store


@asynccontextmanager
async def _clearing_up(_app: object) -> AsyncIterator[None]:
    yield
    from dashboard.kept_work import browser_work
    from dashboard.parts import map_frame

    browser_work.wait_for_all()
    map_frame.remove_folder()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    port = _free_port(options.address, range(_FIRST_PORT, _FIRST_PORT + 50) if options.port is None else [options.port])
    if port is None:
        parser.error(
            f"cannot listen on {options.address}, port {options.port or _FIRST_PORT}. Choose another --port or "
            "--address."
        )
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.address, options.address)
    folders.active = None if options.no_autosave else _open_store(options)
    pool.shared = pool.Pool(options.workers, options.queue)

    # The limit that each fit sets is global to the process, so one session's end would lift it under another.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(0.0002)  # beside a busy page, another waits this long after each of its many small writes
    gc.disable()  # until the warm-up ends: what is imported stays for good, so searching it for rubbish only takes time
    import streamlit as st
    from starlette.middleware import Middleware

    streamlit_internals.skip_searches()
    hosts, proxies = answered_hosts(options.address, options.allow_host), tuple(options.allow_host)
    settings = (
        _SETTINGS
        | streamlit_internals.hidden_options()
        | {
            "server.address": options.address,
            "server.port": port,
            "server.baseUrlPath": options.base_path.lstrip("/"),
            "server.allowedHosts": list(hosts),
            "server.corsAllowedOrigins": list(proxies),
        }
    )
    script = Path(__file__).with_name("app.py")
    sys.argv = [str(script)]  # Streamlit puts the folder of the first word on the path, and looks there for settings
    checks = Middleware(request_guard.Gate, hosts, proxies, options.base_path, folders.active)
    announcing = (host, port, options.base_path, not options.no_browser)
    threading.Thread(target=_announce, args=announcing, daemon=True).start()
    with suppress(KeyboardInterrupt):
        st.App(script, middleware=[checks], lifespan=_clearing_up).run(config=settings)


if __name__ == "__main__":
    main()
