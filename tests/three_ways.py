"""One fit through the library, the command line or the dashboard's draft, with what its user is told."""

import io
from dataclasses import dataclass

import pandas as pd

import sae_core as sae
from dashboard.work import messages
from dashboard.work.draft import Draft
from sae_core.present.words.recipe import flag
from sae_core.running import run_job

INTERFACES = ("library", "command line", "dashboard")


@dataclass
class Outcome:
    table: pd.DataFrame | None  # by area; None if the fit was refused
    said: str


def as_file(name, source):
    if isinstance(source, sae.File):
        return source
    if hasattr(source, "geometry"):
        stream = io.BytesIO()
        source.to_parquet(stream)
        return sae.File(f"{name}.parquet", content=stream.getvalue())
    return sae.File(f"{name}.csv", content=source.to_csv(index=False).encode())


def draft_of(**sources):
    draft = Draft()
    for role, source in sources.items():
        draft.add([as_file(role, source)], role)
    return draft


def _library(files, options):
    result = sae.fit(**files, **options)
    return result.table, result.summary()["notices"]


def _dashboard(files, options):
    draft = draft_of(**files)
    draft.tell({"covariates": [], "region": None} | options)
    record = run_job(draft.job())
    return record.table, [notice.for_analysts for notice in record.notices]


def _command_line(files, options, sae_command, folder):
    words = []
    for role, file in files.items():
        (folder / file.path).write_bytes(file.content)
        words += [file.path] if role == "data" else [flag(role), file.path]
    for name, value in options.items():
        items = value if isinstance(value, list) else [value]
        words += [flag(name) if item is True else f"{flag(name)}={item}" for item in items]
    code, out, said = sae_command("fit", *words)
    return Outcome(None if code else pd.read_csv(io.StringIO(out), dtype={"area": str}).set_index("area"), said)


def fit(interface, sae_command, folder, **arguments):
    roles = ("data", "boundaries", "neighbours", "covariate_table")
    files = {role: as_file(role, arguments.pop(role)) for role in roles if role in arguments}
    if interface == "command line":
        return _command_line(files, arguments, sae_command, folder)
    run, worded = (_library, str) if interface == "library" else (_dashboard, messages.worded)
    try:
        table, said = run(files, arguments)
    except sae.InputError as error:
        return Outcome(None, worded(error.words))
    return Outcome(table.set_index("area"), "\n".join(map(worded, said)))
