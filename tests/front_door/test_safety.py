"""Damaged, hostile and oversized input."""

import http.server
import io
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import threading
import zipfile
from contextlib import closing, suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sae_core as sae
from sae_core.ground import limits
from sae_core.ground.file import zipped
from sae_core.present import exports
from tests import made
from tests.made import BASIC
from tests.needs import ROOT
from tests.read.shapes.test_boundaries import MAP, NEIGHBOUR_FILES, TABLE, parts, topology


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    TABLE.to_excel(folder / "t.xlsx", index=False)
    TABLE.to_stata(folder / "t.dta")
    MAP.to_file(folder / "m.gpkg")
    project = sae.Project()
    project.add("a", sae.fit(TABLE, boundaries=MAP, **BASIC))
    project.save(folder / "p.saeproj")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    files |= {
        "t.csv": TABLE.to_csv(index=False).encode(),
        "t.parquet": TABLE.to_parquet(),
        "m.zip": zipped(parts(folder)),
    }
    files |= {"m.geojson": MAP.to_json(to_wgs84=True).encode(), "m.topojson": topology()}
    return files | {name: text.encode() for name, text in NEIGHBOUR_FILES.items()}


def spoiled(content, seed):
    random, data = np.random.default_rng(seed), bytearray(content)
    if seed % 3 == 0:
        return content[: random.integers(len(content))]
    for at in random.integers(len(data), size=random.integers(1, 8)):
        data[at] = random.integers(256) if seed % 3 == 1 else random.choice(list(b'0123456789,;"\n -.e'))
    return bytes(data)


DAMAGEABLE = [
    "t.csv",
    "t.xlsx",
    "t.parquet",
    "t.dta",
    "m.zip",
    "m.gpkg",
    "m.geojson",
    "m.topojson",
    "pairs.csv",
    "list.gal",
    "list.gwt",
    "p.saeproj",
]


@pytest.mark.parametrize("name", DAMAGEABLE)
@settings(max_examples=int(os.environ.get("DAMAGE_EXAMPLES", 30)))
@given(seed=st.integers(0, 10**9), inside=st.booleans())
def test_damaged_files_raise_only_the_input_error(sound_files, name, seed, inside):
    content = sound_files[name]
    if inside and content.startswith(b"PK"):  # past the zip's own checksums
        archive = zipfile.ZipFile(io.BytesIO(content))
        target = archive.namelist()[seed // 3 % len(archive.namelist())]
        content = zipped(
            {
                member: spoiled(archive.read(member), seed) if member == target else archive.read(member)
                for member in archive.namelist()
            }
        )
    else:
        content = spoiled(content, seed)
    file, role = sae.File(name, content=content), {"t.": "data", "m.": "boundaries"}.get(name[:2], "neighbours")
    with suppress(sae.InputError):
        results = (
            sae.Project.open(file).results.values()
            if name == "p.saeproj"
            else [sae.fit(**{"data": TABLE, role: file}, **BASIC)]
        )
        for result in results:
            assert result.table["estimate"].notna().any()
            assert "areas" in repr(result)


@pytest.fixture
def listener():
    """A server on loopback that notes what it is asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/x", asked
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("name", ["m.vrt", "m.geojson", "m.gpkg", "m.shp", "m.zip"])
def test_an_upload_cannot_point_at_another_file(tmp_path, name):
    MAP.to_file(tmp_path / "private.geojson")
    virtual = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f"name='private'><SrcDataSource>{tmp_path}/private.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    content = zipped({"m.shp": virtual, "m.dbf": virtual}) if name == "m.zip" else virtual
    with pytest.raises(sae.InputError):
        sae.fit(TABLE, boundaries=sae.File(name, content=content), **BASIC)


def test_a_link_in_a_file_is_not_followed(listener):
    url, asked = listener
    for document in (json.loads(MAP.to_json(to_wgs84=True)), json.loads(topology())):
        document["crs"] = {"type": "link", "properties": {"href": url, "name": url, "type": "proj4"}}
        assert sae.fit(TABLE, boundaries=sae.File("m.json", content=json.dumps(document).encode()), **BASIC).converged
    with pytest.raises(sae.InputError, match="no file"):
        sae.fit(TABLE, boundaries=url, **BASIC)
    assert not asked


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path):
    MAP.to_file(tmp_path / "m.gpkg")
    with closing(sqlite3.connect(tmp_path / "m.gpkg")) as database:
        database.executescript(
            "pragma writable_schema = on; insert into sqlite_master values ('table', 'v', 'v', 0, 'CREATE VIRTUAL "
            "TABLE v USING VirtualOGR(other)')"
        )
    with pytest.raises(sae.InputError, match="outside itself"):
        sae.fit(TABLE, boundaries=tmp_path / "m.gpkg", **BASIC)


def test_a_zip_member_never_lands_outside_and_temporary_files_go(tmp_path, monkeypatch):
    members = parts(tmp_path)
    (scratch := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    escaping = sae.File("m.zip", content=zipped({f"../../{name}": content for name, content in members.items()}))
    assert sae.fit(TABLE, boundaries=escaping, **BASIC).converged
    assert list((tmp_path / "a").rglob("*")) == [scratch]


HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "</script>",
    "`${x}`",
    "{{7*7}}",
    "**a**",
    "=1+1",
    "{=1+1}",
    "$\\frac$",
    "'; drop table t; --",
]


@pytest.fixture(scope="module")
def hostile():
    table = TABLE.assign(name=(HOSTILE * 3)[:25]).rename(columns={"x": "{{7*7}}</script>", "direct": "=1+1"})
    return sae.fit(table, boundaries=MAP, **BASIC | {"direct": "=1+1", "covariates": ["{{7*7}}</script>"]})


def test_hostile_names_stay_text_in_spreadsheets(hostile, tmp_path):
    hostile.save(tmp_path / "r.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet for cell in row]
    assert {cell.value for cell in cells} >= set(HOSTILE)
    assert "f" not in {cell.data_type for cell in cells}
    hostile.save(tmp_path / "r.csv")
    assert "'=1+1" in pd.read_csv(tmp_path / "r.csv")["name"].tolist()


def test_hostile_names_stay_text_in_maps_and_reports(hostile, tmp_path):
    words = {"title": HOSTILE[0], "units": HOSTILE[7], "source": HOSTILE[1]}
    for ending in ("html", "svg", "pptx"):
        hostile.save(tmp_path / f"r.{ending}", **words)
    for page in ((tmp_path / "r.html").read_text(), hostile.map(**words).get_root().render()):
        assert "<img src=x" not in page
        assert "{{7*7}}" in page
        assert page.count("</script>") == page.count("<script>")


def test_hostile_names_stay_text_in_sql(tmp_path, monkeypatch):
    monkeypatch.setattr("sae_core.read.streaming.STREAMED_FROM", 0)
    names, path = {"y": 'y"); select 1; --', "group": "'||1||'"}, tmp_path / "it's.csv"
    records, population = (table.rename(columns=names).replace({"a": HOSTILE[-1]}) for table in made.panel())
    records.to_csv(path, index=False)
    result = sae.fit_unit(
        path, population=population, id="area", time="time", value=names["y"], covariates=[names["group"]]
    )
    assert result.converged
    assert len(result.coefficients) == 3


def test_a_project_never_unpickles(tmp_path, sound_files):
    archive, buffer = zipfile.ZipFile(io.BytesIO(sound_files["p.saeproj"])), io.BytesIO()
    np.save(buffer, np.array([{}], dtype=object))
    content = zipped(
        {name: buffer.getvalue() if name.endswith(".npy") else archive.read(name) for name in archive.namelist()}
    )
    with pytest.raises(sae.InputError, match="damaged"):
        sae.Project.open(sae.File("p.saeproj", content=content))


def test_an_export_replaces_its_target_whole_or_not_at_all(hostile, tmp_path, monkeypatch):
    (target := tmp_path / "r.csv").write_text("earlier")

    def full_disk(path, content):
        with open(path, "wb") as stream:
            stream.write(content[:10])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    with pytest.raises(sae.InputError, match="No space left"):
        hostile.save(target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs links, pipes and file modes")
def test_an_export_keeps_a_link_a_pipe_and_a_private_mode(hostile, tmp_path):
    real, link, pipe = (tmp_path / f"{name}.csv" for name in ("real", "link", "pipe"))
    real.touch(0o600)
    link.symlink_to(real)
    hostile.save(link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        exports.write_whole(pipe, b"area")
        assert (reader.read(), pipe.is_fifo()) == (b"area", True)
    assert real.read_text().startswith("area,")


_CAPPED = """
import json, resource, sys
from sae_core.cli import commands
from sae_core.cli.main import main
import geopandas, libpysal.graph, pyarrow.parquet, psutil
cap = psutil.Process().memory_info().data + 1536 * 2**20
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
for arguments in json.loads(sys.argv[1]):
    print(main(arguments), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_input_past_each_limit_is_refused_under_a_memory_cap(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with (
        zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("m.shp", "w") as member,
    ):
        for _ in range(limits.UNPACKED_BYTES // 2**24 + 1):
            member.write(bytes(2**24))
    (tmp_path / "many.zip").write_bytes(zipped({f"{at}.txt": b"" for at in range(limits.ZIP_MEMBERS + 1)}))
    (tmp_path / "wide.csv").write_text((",".join(f"c{at}" for at in range(limits.COLUMNS + 1)) + "\n") * 3)
    (tmp_path / "long.csv").write_text("1,1,1\n" * (limits.ROWS + 1))
    (tmp_path / "cells.csv").write_text(("," * 1000 + "\n") * (limits.CELLS // 1000 + 1))
    (tmp_path / "shapes.geojson").write_text(
        '{"type":"FeatureCollection","features":[' + '{"type":"Feature"},' * limits.AREAS + '{"type":"Feature"}]}'
    )
    many = pd.DataFrame({"area": range(limits.AREAS + 1), "direct": 1.0, "variance": 1.0}).assign(x=lambda t: t["area"])
    many.to_parquet(tmp_path / "areas.parquet")
    many[:20_000].to_parquet(tmp_path / "some.parquet")
    pd.DataFrame({"a": 0, "b": range(1, 20_000)}).to_csv(tmp_path / "hub.csv", index=False)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["BXW1000000"] = "area", 1
    book.save(tmp_path / "far.xlsx")
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    cases = [
        ("huge.csv", "The size of"),
        ("t.csv --boundaries bomb.zip", "The unpacked size"),
        ("t.csv --boundaries many.zip", "Files inside"),
        ("t.csv --boundaries shapes.geojson", "Shapes in"),
        ("wide.csv", "Columns in"),
        ("long.csv", "Rows in"),
        ("cells.csv", "Cells in"),
        ("far.xlsx", "Cells in"),
        ("areas.parquet", "Areas in"),
        ("some.parquet --model exponential --coords x,direct", "Use mml"),
        ("some.parquet --neighbours hub.csv", "Neighbours of neighbours"),
        ("some.parquet --model car --coords x,direct --contiguity distance --distance-km 1e6", "Pairs of neighbours"),
        ("some.parquet --categorical x", "Categories in"),
        ("some.parquet --mse bootstrap --replicates 20000", "Areas × replicates"),
        ("t.csv --replicates 20001", "between 20 and 20,000"),
    ]
    calls = [f"fit {case} --id area --direct direct --variance variance".split() for case, _ in cases]
    run = subprocess.run(
        [sys.executable, "-c", _CAPPED, json.dumps(calls)],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    assert run.stdout.split() == ["2"] * len(cases), run.stderr
    for line, (_, cause) in zip(run.stderr.splitlines(), cases, strict=True):
        assert cause in line
