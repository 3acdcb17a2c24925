"""Tries the proxy of docs/serving.md on loopback. It needs nginx and openssl, so it is run by hand."""

import re
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd

from tests import made
from tests.browser import driver
from tests.needs import ROOT

NAME = "atlas.localhost"  # Chromium takes any name under localhost for this machine


@contextmanager
def nginx(folder, upstream):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    site = re.search(r"```nginx\n(.*?)```", (ROOT / "docs" / "serving.md").read_text("utf-8"), re.S)[1]
    changes = {
        ":8501": f":{upstream}",
        "443": f"127.0.0.1:{port}",
        "stats.example.org": NAME,
        "/etc/atlas": str(folder),
    }
    site = re.sub("|".join(map(re.escape, changes)), lambda found: changes[found[0]], site)
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {scratch} {site} }}"
    )
    (folder / "passwords").write_text("reader:{PLAIN}trial\n")
    certify = f"openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem -subj /CN={NAME}"
    subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)
    with subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
        try:
            yield f"https://{NAME}:{port}/atlas"
        finally:
            proxy.terminate()


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder, table = Path(temporary), made.survey(6).drop(columns="truth")
        table.assign(notes="x" * 50_000).to_csv(folder / "survey.csv", index=False)  # past nginx's usual 1 MB
        made.grid(6).to_file(folder / "map.gpkg")
        with (
            driver.server("--base-path", "/atlas", "--allow-host", NAME, cwd=ROOT) as (process, inner),
            nginx(folder, urlsplit(inner).port) as url,
            driver.chromium() as browser,
        ):
            signed_in = {"ignore_https_errors": True, "http_credentials": {"username": "reader", "password": "trial"}}
            user = driver.Visitor(browser, url, **signed_in).use(folder / "survey.csv", folder / "map.gpkg")
            user.fit().drawn("Value")
            assert len(pd.read_csv(user.table(folder))) == len(table)
            user.go("Files").page.reload()
            assert user.sees("Your work is back: 1 fit").sees("survey.csv").page.url == f"{url}/files"
            (cookie,) = (cookie for cookie in user.context.cookies() if cookie["name"] == "sae_atlas_browser")
            assert (cookie["secure"], cookie["httpOnly"], cookie["path"]) == (True, True, "/atlas")
            process.terminate()
            user.sees("SAE Atlas has stopped").sees("ask whoever runs it")
            assert user.mishaps == []
    print("The dashboard works behind nginx.")


if __name__ == "__main__":
    main()
