"""`sae-atlas`: start the dashboard."""

import argparse
import os
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sae_core.ground import limits

_FIRST_PORT = 8501
_SETTINGS = {
    "server.headless": "true",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": str(limits.FILE_BYTES // limits.MEGABYTE),
    "server.disconnectedSessionTTL": "3600",  # work outlives a sleeping laptop or a dropped network
    "browser.gatherUsageStats": "false",
    "logger.hideWelcomeMessage": "true",  # on all interfaces, the welcome looks up the public address
    "logger.level": "warning",
    "global.developmentMode": "false",
    "global.disableWidgetStateDuplicationWarning": "true",
    "runner.magicEnabled": "false",
    "runner.postScriptGC": "false",
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "none",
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


def _announce(host: str, port: int, browser: bool) -> None:
    for _ in range(600):
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            break
        time.sleep(0.1)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    print(f"SAE Atlas is at {url} (Ctrl+C stops it)", flush=True)
    if browser:
        webbrowser.open(url)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="sae-atlas", description="Open the SAE Atlas dashboard.")
    parser.add_argument("--port", type=int, metavar="N", help=f"default: the first free one from {_FIRST_PORT}")
    parser.add_argument("--address", metavar="A", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    options = parser.parse_args(arguments)
    port = _free_port(options.address, range(_FIRST_PORT, _FIRST_PORT + 50) if options.port is None else [options.port])
    if port is None:
        parser.error(
            f"cannot listen on {options.address}, port {options.port or _FIRST_PORT}. Choose another --port or "
            "--address."
        )
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.address, options.address)
    threading.Thread(target=_announce, args=(host, port, not options.no_browser), daemon=True).start()

    # The limit that each fit sets is global to the process, so one session's end would lift it under another.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from streamlit.web import cli

    settings = _SETTINGS | {"server.address": options.address, "server.port": str(port)}
    sys.argv = [
        "streamlit",
        "run",
        str(Path(__file__).with_name("app.py")),
        *(f"--{k}={v}" for k, v in settings.items()),
    ]
    cli.main()


if __name__ == "__main__":
    main()
