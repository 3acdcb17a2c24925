"""The project file: a zip of JSON, Parquet, .npy arrays and the input files as they came. See docs/projects.md."""

import io
import json
import re
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from sae_core import __version__, limits
from sae_core.area.transforms import Scale
from sae_core.io.archives import damaged, open_zip, read_member
from sae_core.io.file import File, choices, file_name, read_bytes, zipped
from sae_core.io.formats import read_parquet
from sae_core.job import Job
from sae_core.notices import InputError, Notice, quoted
from sae_core.present.settings import Presentation
from sae_core.result import Result
from sae_core.spatial.shapes import Shapes
from sae_core.spec import SPECS
from sae_core.support import Support

FORMAT, VERSION = "sae-atlas-project", 1
_INDEX = "project.json"
_SCALARS = ("model", "method", "converged", "level", "loglik", "aic", "bic")
_COLUMNS = ("area", "sampled", "direct", "direct_se", "estimate", "mse", "rmse", "cv", "lower", "upper", "ci_width")


@dataclass(frozen=True)
class Entry:
    """One named fit of a project. It has no result until it has been run."""

    job: Job
    result: Result | None
    presentation: Presentation


class _Writer:
    def __init__(self) -> None:
        self.members: dict[str, bytes] = {}

    def keep(self, folder: str, name: str, content: bytes) -> str:
        """Named by content, so that what several fits share is stored once."""
        member = f"{folder}/{sha256(content).hexdigest()[:12]}-{re.sub(r'[^A-Za-z0-9._-]', '_', name)[-80:]}"
        self.members[member] = content
        return member

    def source(self, source: Any, role: str) -> dict[str, Any]:
        if not isinstance(source, File):
            mixed = {c: source[c].map(str, na_action="ignore") for c in source if source[c].dtype == object}
            frame = source.copy()
            for column, texts in mixed.items():
                frame[column] = texts
            frame = frame.reset_index(drop=not any(n is not None and n not in frame for n in frame.index.names))
            frame.attrs = {}
            frame.rename(columns=str).to_parquet(buffer := io.BytesIO(), index=False)
            source = File(f"{role}.parquet", content=buffer.getvalue())
        name = file_name(source)
        return {"name": name, "member": self.keep("inputs", name, read_bytes(source)), "choices": choices(source)}

    def table(self, name: str, table: pd.DataFrame) -> str:
        return self.keep("results", f"{name}.parquet", table.to_parquet(index=False))

    def array(self, name: str, array: np.ndarray) -> str:
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        return self.keep("results", f"{name}.npy", buffer.getvalue())

    def result(self, result: Result) -> dict[str, Any]:
        support, shapes = portable(result)._support, None
        if support.shapes is not None:
            import shapely

            geometry = self.table("shapes", pd.DataFrame({"wkb": shapely.to_wkb(support.shapes.geometry)}))
            shapes = {"member": geometry, "crs": support.shapes.crs and support.shapes.crs.to_wkt()}
        return {name: getattr(result, name) for name in _SCALARS} | {
            "parameters": result.parameters,
            "notices": [asdict(notice) for notice in result.notices],
            "table": self.table("estimates", result._table),
            "details": {name: self.table(name, table) for name, table in result._details.items()},
            "arrays": {name: self.array(name, array) for name, array in support.arrays.items()},
            "scale": asdict(support.scale),
            "likelihood_key": support.likelihood_key,
            "shapes": shapes,
        }


def portable(result: Result) -> Result:
    """With its joint draws made, so that it needs none of the fit's machinery."""
    support = result._support
    drawn = {} if support.joint_errors is None else {"joint_errors": support.joint_errors}
    return replace(result, _support=replace(support, arrays={**support.arrays, **drawn}, sampler=None))


def to_bytes(entries: Mapping[str, Entry], current: str | None) -> bytes:
    writer = _Writer()
    fits = [
        {
            "name": name,
            "command": entry.job.spec.command,
            "options": asdict(entry.job.spec),  # defaults too, so that a later default cannot change a fit
            "inputs": {
                role: [writer.source(item, role) for item in entry.job.sources(role)] for role in entry.job.inputs
            },
            "presentation": asdict(entry.presentation),
            "result": entry.result and writer.result(entry.result),
        }
        for name, entry in entries.items()
    ]
    index = {"format": FORMAT, "version": VERSION, "written_by": __version__, "current": current, "fits": fits}
    members = {_INDEX: json.dumps(index, indent=1).encode(), **writer.members}
    # What could not be opened again is not written.
    remedy = "Keep fewer fits in one project."
    limits.require(len(members), limits.ZIP_MEMBERS, "Parts of the project", remedy)
    limits.require_bytes(sum(map(len, members.values())), limits.UNPACKED_BYTES, "The project's unpacked size", remedy)
    content = zipped(members)
    limits.require_bytes(len(content), limits.FILE_BYTES, "The project's size", remedy)
    return content


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.shared: dict[str, Any] = {}

    def file(self, stored: dict[str, Any]) -> File:
        key = json.dumps(stored)
        if key not in self.shared:
            self.shared[key] = File(
                str(stored["name"]), content=read_member(self.archive, stored["member"]), **stored["choices"]
            )
        return self.shared[key]

    def table(self, member: str) -> pd.DataFrame:
        return read_parquet(read_member(self.archive, member), member)

    def shapes(self, stored: dict[str, Any]) -> Shapes:
        import shapely
        from pyproj import CRS

        key = json.dumps(stored)
        if key not in self.shared:
            geometry = shapely.from_wkb(self.table(stored["member"])["wkb"].to_numpy(object, na_value=None))
            self.shared[key] = Shapes(geometry, stored["crs"] and CRS.from_wkt(stored["crs"]))
        return self.shared[key]

    def result(self, stored: dict[str, Any], job: Job) -> Result:
        from sae_core.present.words import MODELS

        table = self.table(stored["table"])
        arrays = {
            name: np.load(io.BytesIO(read_member(self.archive, member)), allow_pickle=False)
            for name, member in stored["arrays"].items()
        }
        areas = table[list(_COLUMNS)]["area"].drop_duplicates().to_numpy(object)
        shapes = stored["shapes"] and self.shapes(stored["shapes"])
        periods = len(arrays["periods"]) if "time" in table else 1
        if (
            stored["model"] not in MODELS
            or len(table) != len(areas) * periods
            or (shapes and len(shapes.geometry) != len(areas))
        ):
            raise ValueError("its parts do not belong together")
        return Result(
            **{name: stored[name] for name in _SCALARS},
            notices=tuple(Notice(**notice) for notice in stored["notices"]),
            _table=table,
            _support=Support(job, areas, shapes, Scale(**stored["scale"]), stored["likelihood_key"], arrays),
            _parameters=dict(stored["parameters"]),
            _details={name: self.table(member) for name, member in stored["details"].items()},
        )

    def entry(self, stored: dict[str, Any]) -> Entry:
        spec = SPECS[stored["command"]].from_options(stored["options"])
        job = Job.of(spec, **{role: [self.file(item) for item in items] for role, items in stored["inputs"].items()})
        result = stored["result"] and self.result(stored["result"], job)
        return Entry(job, result, Presentation.from_options(stored["presentation"]))


def from_file(file: File) -> tuple[dict[str, Entry], str | None]:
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
        reader = _Reader(archive)
        try:
            entries = {str(stored["name"]): reader.entry(stored) for stored in index["fits"]}
        except InputError as error:
            raise InputError(f"{quoted(name)} is damaged, or comes from a newer SAE Atlas. {error}") from None
        return entries, index["current"] if index["current"] in entries else next(iter(entries), None)
