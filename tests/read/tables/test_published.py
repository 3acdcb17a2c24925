"""Tables as offices publish them, through the library, the command line and the dashboard. All are made up."""

import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground import limits
from sae_core.ground.file import zipped
from tests import made
from tests.read.made_tables import ACS, CLEAN, IDS, NAMES, PLAIN, SE, TABLE, Y, acs, columns, file, sheet


def census_wide():
    figures = {}
    for name, y, se in zip(NAMES, Y, SE, strict=True):
        figures[f"{name}!!Total!!Estimate"] = ["", "12,345", "1,200", "1,300"]
        figures[f"{name}!!Percent!!Estimate"] = ["", "(X)", "9.9%", f"{y}%"]
        figures[f"{name}!!Percent!!Margin of Error"] = ["", "(X)", "±0.9", f"±{se}"]
    labels = ["AGE", "\xa0\xa0Adults", "\xa0\xa0\xa0\xa0Poor", "Poor"]
    return pd.DataFrame({"Label (Grouping)": labels} | figures)


def census_transposed():
    rows = []
    for name, y, se in zip(NAMES, Y, SE, strict=True):
        rows += [(name, "", ""), ("\xa0\xa0Estimate", "1,234", f"{y}%"), ("\xa0\xa0Margin of Error", "±12", f"±{se}")]
    return pd.DataFrame(rows, columns=["Label (Grouping)", "Total:", "Total:!!Poor"])


def eurostat():
    flags = ["", " u", " bep", " e"] * 4
    lines = [f"A,PC,{i}\t: c\t{y}{flag} \t{se}" for i, y, flag, se in zip(IDS, Y, flags, SE, strict=True)]
    return "\n".join(["freq,unit,geo\\TIME_PERIOD\t2021 \t2022 \tse", *lines, ""])


LONG = pd.concat(
    [
        TABLE.assign(variable=name, sex=sex, y=Y * times)
        for name, sex, times in (("rent", "all", 40), ("poor", "all", 1), ("poor", "men", 2))
    ]
)
API = [
    ["NAME", "E", "M", "state", "county"],
    *([n, str(y), str(s), i[:2], i[2:]] for n, y, s, i in zip(NAMES, Y, SE, IDS, strict=True)),
]
NOMIS = [
    ["a survey"],
    [],
    ["area", "code", "In work", None, "Out of work", None],
    [None, None, "percent", "conf", "percent", "conf"],
]
NOMIS += [
    *([n, i, 70, 5, y, se] for n, i, y, se in zip(NAMES, IDS, Y, SE, strict=True)),
    [],
    ["! Estimate not available"],
]
DOWNLOAD = {
    "S1-Data.csv": acs(Y, SE).encode(),
    "S1-Column-Metadata.csv": b"Column Name,Label\n",
    "S1-Table-Notes.txt": b"notes",
}
FLAGGED = [
    f"{form}".format(y)
    for form, y in zip(["{}E", "*{}", "{} [u]", "{}(a)", "{} p", "#{}", "{}†", "{}"] * 2, Y, strict=True)
]
Z = 1.959963984540054

# The file, its options, and what the user must be told.
CASES = {
    "limits": (
        file("t.csv", TABLE.assign(low=Y - 0.8 * Z * SE, high=Y + 1.2 * Z * SE)),
        {"id": "id", "direct": "y", "lower": "low", "upper": "high"},
        "3.92",
    ),
    "limits at 90%": (
        file("t.csv", TABLE.assign(low=Y - 1.6448536 * SE, high=Y + 1.6448536 * SE)),
        {"id": "id", "direct": "y", "lower": "low", "upper": "high", "limits_level": 0.9},
        "3.29",
    ),
    "rse": (file("t.csv", TABLE.assign(RSE=100 * SE / Y)), {"id": "id", "direct": "y", "cv": "RSE"}, "percentages"),
    "cv": (file("t.csv", TABLE.assign(cv=SE / Y)), {"id": "id", "direct": "y", "cv": "cv"}, "fractions"),
    "long": (file("t.csv", LONG), PLAIN | {"where": ["variable=Poor", "sex=all"]}, "16 of 48 rows"),
    "two-row header": (
        sheet(NOMIS, merged=["C3:D3", "E3:F3"]),
        {"id": "code", "direct": "Out of work percent", "se": "Out of work: conf"},
        "rows 3 to 4",
    ),
    "census zip": (file("d.zip", zipped(DOWNLOAD)), ACS, "S1-Data.csv"),
    "census wide": (
        file("t.csv", census_wide()),
        {"id": "NAME", "direct": "Poor!!Percent!!Estimate", "se": "Poor!!Percent!!Margin of Error"},
        "data.census.gov",
    ),
    "census transposed": (
        file("t.csv", census_transposed()),
        {"id": "NAME", "direct": "Poor!!Estimate", "se": "Poor!!Margin of Error"},
        "data.census.gov",
    ),
    "census api": (file("acs5.json", json.dumps(API)), {"id": "GEOID", "direct": "E", "se": "M"}, "state + county"),
    "eurostat": (
        file("t.tsv.gz", gzip.compress(eurostat().encode())),
        {"id": "geo", "direct": "2022", "se": "se"},
        "12 numbers",
    ),
    "flags": (file("t.csv", TABLE.assign(y=FLAGGED)), PLAIN, "14 numbers had a quality flag"),
    "a percentage typed among per-cent cells": (
        columns([f"{Y[0]}%", *Y[1:] / 100], SE / 100, percent="BC"),
        PLAIN,
        "one scale",
    ),
    "per-cent cells and typed margins": (columns(Y / 100, [f"±{se}%" for se in SE], percent="BC"), PLAIN, "one scale"),
    "per-cent cells and margins in points": (columns(Y / 100, SE, percent="B"), PLAIN, "judged from its size"),
    "numbers and per-cent margins": (columns(Y, SE / 100, percent="C"), PLAIN, "one scale"),
    "a legend of several columns": (
        file("t.csv", TABLE.to_csv(index=False) + '\n"Symbol legend:"\nE,use with caution\n\nFootnotes:\n1,Rounded.\n'),
        PLAIN,
        "Symbol legend",
    ),
    "json records": (file("t.json", TABLE.to_json(orient="records", lines=True)), PLAIN, ""),
    "xz": (file("t.csv.xz", lzma.compress(TABLE.to_csv().encode())), PLAIN, ""),
}


@pytest.mark.parametrize("case", CASES)
def test_a_published_table_gives_the_clean_result(fit, case):
    data, options, told = CASES[case]
    outcome = fit(data, **options)
    assert outcome.table is not None, outcome.said
    for column in ("direct", "direct_se", "estimate", "rmse"):
        np.testing.assert_allclose(outcome.table[column], CLEAN[column], rtol=1e-5)
    assert told in outcome.said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lower": "y2", "upper": "se"}, "above the upper one"),
        ({"lower": "se", "upper": "se2"}, "outside its confidence limits"),
        ({"lower": "se"}, "need two columns"),
        ({"cv": "near_one"}, r"percentages or fractions \(cv_scale\)"),
        ({"se": "se", "where": "kind=c"}, "no row where 'kind' is 'c'. That column has 'a'"),
        ({"se": "se", "where": "knid=a"}, "no column 'knid'.*Did you mean 'kind'"),
        ({"se": "se", "where": "kind"}, "COLUMN=VALUE"),
        ({"se": "se", "missing": "why=9"}, "no column 'why'"),
        ({"se": "se", "covariates": ["log(zero)"]}, "no logarithm: '0' in row 1"),
    ],
)
def test_faults_of_these_options_are_named(options, cause):
    with pytest.raises(sae.InputError, match=cause):
        sae.fit(
            TABLE.assign(y2=2 * Y, se2=2 * SE, near_one=0.9, kind="a", zero=range(16)), id="id", direct="y", **options
        )


def test_a_covariate_can_be_taken_as_its_logarithm():
    table = TABLE.assign(people=np.arange(1, 17) ** 3)
    logged = sae.fit(table.assign(people=np.log(table["people"])), covariates="people", **PLAIN)
    made.same(sae.fit(table, covariates="log(People)", **PLAIN), logged)


def test_the_table_in_a_zip_is_chosen_not_guessed():
    content = zipped({"a.csv": b"id,y\n1,2\n", "in/b.csv": TABLE.to_csv().encode()})
    with pytest.raises(sae.InputError, match=r"several.*'a.csv', 'in/b.csv'"):
        sae.fit(file("t.zip", content), **PLAIN)
    assert sae.fit(file("t.zip", content, sheet="b"), **PLAIN).table.equals(CLEAN)


def test_a_compressed_table_keeps_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 20 * limits.MEGABYTE)
    for name in ("t.csv.gz", "t.rds"):
        with pytest.raises(sae.InputError, match="The unpacked size"):
            sae.fit(file(name, gzip.compress(bytes(40 * limits.MEGABYTE), 1)), **PLAIN)
    with pytest.raises(sae.InputError, match="damaged, cut short"):
        sae.fit(file("t.csv.gz", gzip.compress(TABLE.to_csv().encode())[:-20]), **PLAIN)


def test_a_column_named_like_the_id_gives_the_names():
    table = TABLE.rename(columns={"id": "district_code"}).assign(district=NAMES)
    assert sae.fit(table, **PLAIN | {"id": "district_code"}).table["name"].tolist() == NAMES
