"""A file's size must not change how it is read: whole, in stretches and streamed, it gives the same."""

import gzip
import os
import struct

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sae_core as sae
from sae_core.ground.notices import Notices
from sae_core.read import streaming
from sae_core.read.cells import numbers
from sae_core.read.cells.oddities import Tally
from sae_core.read.files.faults import damaged
from sae_core.read.formats import read_table
from sae_core.read.tables import lazy_columns, text_table
from tests import made

WORDS = [
    "a",
    "b c",
    "",
    " d",
    "é",
    "5'10\"",
    '"x{s}y"',
    '"two\nlines"',
    '"say ""so"""',
    ' "late{s}quote"',
    '"cr\r\nlf"',
]
ODD_NUMBERS = [
    "",
    "NA",
    ": c",
    "17 u",
    "*4",
    "±3",
    "12%",
    "9998",
    "-666666666",
    "1e3",
    " 7 ",
    "250+",
    "yes",
    "−2",
    "nan",
]
FAULTS = ["twelve", "inf", '"never closed', "1{s}2{s}3"]


def messy(seed):
    """Sixty rows, with a few of the things that people and programs do to a file."""
    random = np.random.default_rng(seed)
    separator, mark = [(",", "."), (";", ","), ("\t", "."), ("|", "."), (";", ".")][seed % 5]
    words = random.choice(WORDS, random.integers(1, 4))
    odd = random.choice(ODD_NUMBERS + FAULTS * (seed % 7 == 0), random.integers(1, 4))
    proof = random.integers(60) if seed % 3 == 0 else None  # the only row that shows the decimal mark
    lines = ["A title", ""] * (seed % 4 == 0) + [separator.join(["id", "word", "y"])]
    for at in range(60):
        value = f"{random.uniform(1, 9):.{3 if proof not in (None, at) else 1}f}".replace(".", mark)
        cells = [
            f"r{at}" * (random.random() > 0.02),
            random.choice(words),
            random.choice(odd) if at > 8 and random.random() < 0.1 else value,
        ]
        lines.append(separator.join(cells[: 2 if at > 8 and random.random() < 0.01 else 3]).replace("{s}", separator))
        lines += [random.choice(["", separator * 2, " "])] * (random.random() < 0.02)
    lines += ["", "Source: an office, 2024"] * (seed % 6 == 0)
    ends = random.choice([["\n"] * 2, ["\r\n"] * 2, ["\r"] * 2, ["\n", "\r\n"]])
    text = "".join(line + random.choice(ends) for line in lines)
    return text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "replace"), separator


def outcome(file, streamed):
    """The rows' numbers, texts and values, and the notices; or the refusal."""
    notices, tally, rows = Notices(), Tally(), []
    try:
        head = streaming.head_of(file) if streamed else read_table(file)
        parts = list(streaming.pieces(file, head, ["id", "word", "y"], notices)) if streamed else [head]
        notices.merge(head.notices)
        for part in parts:
            values = np.nan_to_num(part.tallied("y", tally), nan=-1)
            rows += zip(part.cells.index, part.texts("id"), part.texts("word"), values, strict=True)
        head.report("y", tally, notices)
    except sae.InputError as error:
        return str(error).partition(":")[0]
    return rows, {notice for notice in notices if notice.code != "encoding"}


@settings(max_examples=int(os.environ.get("READER_EXAMPLES", 40)), deadline=None)
@given(seed=st.integers(0, 10**9), stretch=st.integers(40, 300))
def test_the_size_of_a_file_does_not_change_its_reading(seed, stretch):
    content, separator = messy(seed)
    small = outcome(sae.File("t.csv", content=content, separator=separator), streamed=False)
    with pytest.MonkeyPatch.context() as patch:
        for module, name, value in (
            (text_table, "FIRST_BYTES", 64),
            (text_table, "STRETCH_BYTES", stretch),
            (text_table, "EDGE_LINES", 8),
            (numbers, "_PROOF_WITHIN", 2),
            (streaming, "STREAMED_FROM", 0),
        ):
            patch.setattr(module, name, value)
        for streamed in (False, True):
            assert outcome(sae.File("t.csv", content=content, separator=separator), streamed) == small


RECORDS, POPULATION = made.panel(per_cell=12)
RECORDS = RECORDS.round(3)
UNIT = {"population": POPULATION, "id": "area", "time": "time", "value": "y", "covariates": ["x", "group"]}
CLEAN = sae.fit_unit(RECORDS, **UNIT)
PADDED = RECORDS.assign(remark="r" * 2000)  # past the size from which records are streamed


def mixed_line_ends(table):
    return "".join(line + "\r\n"[at % 2 :] for at, line in enumerate(table.to_csv(index=False).splitlines()))


LARGE = {
    "quoted line breaks": lambda: PADDED.assign(remark="two\nlines, " + PADDED["remark"]).to_csv(index=False),
    "mixed line ends": lambda: mixed_line_ends(PADDED),
    "aligned spaces": lambda: PADDED.to_string(index=False) + "\n",
    "a title and a footnote": lambda: f"A survey\n\n{PADDED.to_csv(index=False)}\nSource: an office\n",
    "decimal commas": lambda: PADDED.to_csv(index=False, sep=";", decimal=","),
}


@pytest.mark.parametrize("form", LARGE)
def test_large_records_give_the_small_files_result(form):
    file = sae.File("r.csv", content=LARGE[form]().encode())
    assert streaming.is_streamed(file)
    result = sae.fit_unit(file, **UNIT)
    made.same(result, CLEAN)
    assert "missing-records" not in made.codes(result)


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "parquet"])
def test_streamed_records_take_the_filter_and_the_codes(ending):
    spoiled = PADDED[:3].assign(y=9998.0)
    table = pd.concat([PADDED.assign(wave="old", y=0.0), spoiled.assign(wave="new"), PADDED.assign(wave="new")])
    content = table.to_parquet() if ending == "parquet" else table.to_csv(index=False).encode()
    file = sae.File(f"r.{ending}", content=gzip.compress(content, 1) if ending == "csv.gz" else content)
    assert "(missing=y=9998)" in made.notice(sae.fit_unit(file, where="wave=new", **UNIT), "suspected-codes")
    made.same(sae.fit_unit(file, where={"wave": "new"}, missing=9998, **UNIT), CLEAN)
    with pytest.raises(sae.InputError, match="no row where 'wave' is 'next'"):
        sae.fit_unit(file, where="wave=next", **UNIT)


@pytest.mark.parametrize("ending", ["csv", "parquet", "dta", "sav"])
def test_of_a_wide_table_only_the_columns_in_use_are_read(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(lazy_columns, "WHOLE_UP_TO", 5000)
    records = RECORDS[:300].reset_index(drop=True)
    others = pd.DataFrame(np.arange(300 * 60).reshape(300, 60)).add_prefix("s")
    table, path = pd.concat([others.iloc[:, :30], records, others.iloc[:, 30:]], axis=1), tmp_path / f"w.{ending}"
    if ending == "sav":
        pytest.importorskip("pyreadstat").write_sav(table, str(path))
    else:
        {"csv": table.to_csv, "parquet": table.to_parquet, "dta": table.to_stata}[ending](path)
    options = {"id": "area", "value": "y", "weight": "w", "where": "group=a"}
    pd.testing.assert_frame_equal(sae.direct_estimates(path, **options), sae.direct_estimates(records, **options))
    read = read_table(sae.File(path))
    assert read.cells.shape == (300, 1)
    assert read.glance().columns == read.columns
    assert read.numbers("s59", Notices()).tolist() == others["s59"].tolist()


def test_a_survey_of_thousands_of_columns_opens(tmp_path):
    records = RECORDS[:40].reset_index(drop=True)
    wide = pd.concat([pd.DataFrame(np.zeros((40, 2500), np.int8)).add_prefix("s"), records], axis=1)
    file = sae.File("wide.csv", content=wide.to_csv(index=False).encode())
    assert sae.direct_estimates(file, id="area", value="y").equals(sae.direct_estimates(records, id="area", value="y"))


def test_a_very_long_cell_is_no_fault():
    table = made.survey(4).assign(outline=["1 2, " * 40_000] + [""] * 15)
    made.same(sae.fit(sae.File("t.csv", content=table.to_csv().encode()), **made.BASIC), sae.fit(table, **made.BASIC))


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (struct.error("short"), "damaged"),
        (MemoryError(), "ran out of memory"),
        (OSError(28, "No space left on device"), "No space left"),
        (NotImplementedError("codec LZO"), "reader lacks"),
        (ValueError("Version of given Stata file is 121. pandas supports importing versions 105"), "reader lacks"),
        (AttributeError("no such thing"), "fault is in SAE Atlas"),
    ],
)
def test_a_file_is_called_damaged_only_when_it_is(error, cause):
    with pytest.raises(sae.InputError, match=cause) as refusal, damaged("t.dta", "a table"):
        raise error
    assert ("damaged" in str(refusal.value)) == (cause == "damaged")
    assert refusal.value.__cause__ is error
