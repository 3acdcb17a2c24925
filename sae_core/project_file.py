"""The project file: a zip of JSON, Parquet, .npy arrays and the input files as they came. See docs/projects.md."""

import io
import json
import re
import zipfile
from dataclasses import asdict
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sae_core import stored_findings
from sae_core.fits import Entry, Fits
from sae_core.ground import limits
from sae_core.ground.extras import flattened, nested
from sae_core.ground.file import File, choices, file_name, read_bytes, zipped
from sae_core.ground.geometry.shapes import Shapes
from sae_core.ground.job import Job
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.rasters import Raster
from sae_core.ground.record import Record
from sae_core.ground.references import is_large, reference_to, referred_to
from sae_core.ground.scale import Scale
from sae_core.ground.spec.commands import SPECS
from sae_core.ground.spec.common import Spec
from sae_core.ground.version import RELEASE
from sae_core.methods.table import METHODS
from sae_core.present.view.settings import Presentation
from sae_core.read.cells.ids import folded
from sae_core.read.files.archives import damaged, open_zip, read_member
from sae_core.read.tables.frames import parquet_size, plain_frame, read_parquet
from sae_core.study.raster_table import summarise_rasters

FORMAT, VERSION = "sae-atlas-project", 3
_INDEX = "project.json"
_SCALARS = ("model", "method", "converged", "level", "loglik", "aic", "bic")
_COLUMNS = ("area", "sampled", "direct", "direct_se", "estimate", "mse", "rmse", "cv", "lower", "upper", "ci_width")


def _columns_in_use(frame: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """Those that any option names. If the area ids go by another name here, any column may hold them."""
    texts = [text for value in spec.options().values() for text in (value if isinstance(value, tuple) else [value])]
    named = {folded(part) for text in map(str, texts) for part in (text, *re.split("[,=]", text))}
    kept = [column for column in frame if folded(str(column)) in named]
    return frame[kept] if {folded(part) for part in spec.id.split(",")} <= {folded(str(c)) for c in kept} else frame


def _as_parquet(source: pd.DataFrame) -> bytes:
    """Under the names and types that the fit read it by."""
    frame = plain_frame(source).reset_index(drop=True)
    for column, kind in frame.dtypes.items():
        labels = kind.categories.dtype if isinstance(kind, pd.CategoricalDtype) else kind
        if isinstance(kind, pd.SparseDtype):
            frame[column] = frame[column].sparse.to_dense()
        elif labels == np.dtype(object) or labels.kind == "c":
            frame[column] = frame[column].astype(object).map(str, na_action="ignore")
    if hasattr(source, "total_bounds"):
        frame = type(source)(frame, geometry=source.active_geometry_name)
    frame.attrs = {}
    frame.to_parquet(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


class _Writer:
    def __init__(self) -> None:
        self.members: dict[str, bytes] = {}

    def keep(self, folder: str, name: str, content: bytes) -> str:
        """Named by content, so that what several fits share is stored once."""
        member = f"{folder}/{sha256(content).hexdigest()[:12]}-{re.sub(r'[^A-Za-z0-9._-]', '_', name)[-80:]}"
        self.members[member] = content
        return member

    def source(self, source: Any, role: str, spec: Spec) -> dict[str, Any]:
        if isinstance(source, Raster):
            member = self.keep("inputs", f"{source.column}.json", json.dumps(source.summaries).encode())
            kept = {"column": source.column, "stamp": source.stamp, "summaries": member}
            return {"name": file_name(source), "raster": kept, "choices": choices(source)}
        if role in spec.referred_roles and is_large(source):
            if isinstance(source, File):
                return {"name": file_name(source), "reference": reference_to(source), "choices": choices(source)}
            source = _columns_in_use(plain_frame(source), spec)
        if not isinstance(source, File):
            source = File(f"{role}.parquet", content=_as_parquet(source))
        name = file_name(source)
        return {"name": name, "member": self.keep("inputs", name, read_bytes(source)), "choices": choices(source)}

    def table(self, name: str, table: pd.DataFrame) -> str:
        content = table.to_parquet(index=False)
        limits.require_table(*parquet_size(io.BytesIO(content), name), name)  # as it will be when it is opened
        return self.keep("results", f"{name}.parquet", content)

    def array(self, name: str, array: np.ndarray) -> str:
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        return self.keep("results", f"{name}.npy", buffer.getvalue())

    def record(self, record: Record) -> dict[str, Any]:
        record, shapes = record.portable(), None
        if record.shapes is not None:
            geometry = self.table("shapes", pd.DataFrame({"wkb": shapely.to_wkb(record.shapes.geometry)}))
            shapes = {"member": geometry, "crs": record.shapes.crs and record.shapes.crs.to_wkt()}
        return {name: getattr(record, name) for name in _SCALARS} | {
            "parameters": dict(record.parameters),
            "notices": [stored_findings.to_json(notice) for notice in record.notices],
            "table": self.table("estimates", record.table),
            "details": {name: self.table(name, table) for name, table in record.details.items()},
            "arrays": {name: self.array(name, array) for name, array in flattened(record.arrays).items()},
            "scale": asdict(record.scale),
            "likelihood_key": record.likelihood_key,
            "shapes": shapes,
        }


def to_bytes(project: Fits) -> bytes:
    writer = _Writer()
    for entry in project.entries.values():
        summarise_rasters(entry.job, entry.record.shapes if entry.record else None)
    fits = [
        {
            "name": name,
            "command": entry.job.spec.command,
            "options": asdict(entry.job.spec),  # defaults too, so that a later default cannot change a fit
            "inputs": {
                role: [writer.source(item, role, entry.job.spec) for item in entry.job.sources(role)]
                for role in entry.job.inputs
            },
            "presentation": asdict(entry.presentation),
            "result": entry.record and writer.record(entry.record),
        }
        for name, entry in project.entries.items()
    ]
    index = {"format": FORMAT, "version": VERSION, "written_by": RELEASE, "current": project.current, "fits": fits}
    members = {_INDEX: json.dumps(index, indent=1).encode(), **writer.members}
    # What could not be opened again is not written.
    remedy = "Keep fewer fits in one project."
    limits.require(len(members), limits.ZIP_MEMBERS, "Parts of the project", remedy)
    limits.require_bytes(sum(map(len, members.values())), limits.UNPACKED_BYTES, "The project's unpacked size", remedy)
    content = zipped(members)
    limits.require_bytes(len(content), limits.FILE_BYTES, "The project's size", remedy)
    return content


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, project: File) -> None:
        self.archive, self.project = archive, project
        self.shared: dict[str, Any] = {}

    def file(self, stored: dict[str, Any]) -> File:
        key = json.dumps(stored)
        if key not in self.shared and (kept := stored.get("raster")):
            named: dict[str, Any] = {name: str(kept[name]) for name in ("column", "stamp")}
            self.shared[key] = Raster(str(stored["name"]), content=b"", **named, **stored["choices"])
            self.shared[key].summaries.update(json.loads(read_member(self.archive, kept["summaries"])))
        if key not in self.shared and "reference" in stored:
            self.shared[key] = referred_to(str(stored["name"]), stored["reference"], stored["choices"], self.project)
        if key not in self.shared:
            self.shared[key] = File(
                str(stored["name"]), content=read_member(self.archive, stored["member"]), **stored["choices"]
            )
        return self.shared[key]

    def table(self, member: str) -> pd.DataFrame:
        return read_parquet(read_member(self.archive, member), member)

    def shapes(self, stored: dict[str, Any]) -> Shapes:
        from pyproj import CRS

        key = json.dumps(stored)
        if key not in self.shared:
            geometry = shapely.from_wkb(self.table(stored["member"])["wkb"].to_numpy(object, na_value=None))
            self.shared[key] = Shapes(geometry, stored["crs"] and CRS.from_wkt(stored["crs"]))
        return self.shared[key]

    def record(self, stored: dict[str, Any], job: Job) -> Record:
        table = self.table(stored["table"])
        arrays = {
            name: np.load(io.BytesIO(read_member(self.archive, member)), allow_pickle=False)
            for name, member in stored["arrays"].items()
        }
        areas = table[list(_COLUMNS)]["area"].drop_duplicates().to_numpy(object)
        shapes = stored["shapes"] and self.shapes(stored["shapes"])
        periods = len(arrays["periods"]) if "time" in table else 1
        if (
            stored["model"] not in METHODS
            or len(table) != len(areas) * periods
            or (shapes and len(shapes.geometry) != len(areas))
        ):
            raise ValueError("its parts do not belong together")
        return Record(
            job=job,
            **{name: stored[name] for name in _SCALARS},
            notices=tuple(map(stored_findings.from_json, stored["notices"])),
            table=table,
            areas=areas,
            shapes=shapes,
            scale=Scale(**stored["scale"]),
            likelihood_key=stored["likelihood_key"],
            arrays=nested(arrays),
            parameters=dict(stored["parameters"]),
            details={name: self.table(member) for name, member in stored["details"].items()},
        )

    def entry(self, stored: dict[str, Any]) -> Entry:
        kind = SPECS[stored["command"]]
        spec = kind.from_options({**kind.absent_means, **stored["options"]})
        job = Job.of(spec, **{role: [self.file(item) for item in items] for role, items in stored["inputs"].items()})
        job = Job(spec, job.inputs)  # a base that was cleared stays so, although a raster could give one
        record = stored["result"] and self.record(stored["result"], job)
        return Entry(job, record, Presentation.from_options(stored["presentation"]))


def from_file(file: File) -> Fits:
    name, kind = file_name(file), "an SAE Atlas project"
    archive = open_zip(read_bytes(file), name, kind)
    with damaged(name, kind):
        index = json.loads(read_member(archive, _INDEX))
        if index["format"] != FORMAT or index["version"] < 1:
            raise ValueError("it is another program's file")
        if index["version"] > VERSION:
            raise InputError(
                f"{quoted(name)} was saved by a newer SAE Atlas (format {index['version']}; this one reads up to "
                f"{VERSION}). Upgrade SAE Atlas to open it."
            )
        reader = _Reader(archive, file)
        try:
            entries = {str(stored["name"]): reader.entry(stored) for stored in index["fits"]}
        except InputError as error:
            raise InputError(f"{quoted(name)} is damaged, or comes from a newer SAE Atlas. " + error.words) from None
        return Fits(entries, index["current"] if index["current"] in entries else next(iter(entries), None))
