"""Tables as offices publish them, through the library, the command line and the dashboard. All are made up."""

import gzip
import io
import json
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground import limits
from sae_core.ground.file import zipped
from sae_core.ground.notices import Notices
from sae_core.read.formats import read_table
from tests import made, three_ways

RANDOM = np.random.default_rng(4)
MAP = made.grid(4)
IDS, NAMES = MAP["code"].tolist(), [f"Place {letter} County, Ohio" for letter in "ABCDEFGHIJKLMNOP"]
Y, SE = RANDOM.uniform(8, 25, 16).round(1), RANDOM.uniform(0.8, 2, 16).round(1)
TABLE = pd.DataFrame({"id": IDS, "y": Y, "se": SE})
PLAIN = {"id": "id", "direct": "y", "se": "se"}
CLEAN = sae.fit(TABLE, **PLAIN).table


def file(name, content, **choices):
    content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    return sae.File(name, content=content.encode() if isinstance(content, str) else content, **choices)


def sheet(rows, percent="", merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for cell in (cell for column in percent for cell in book.active[column]):
        cell.number_format = "0.0%"
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return file("t.xlsx", stream.getvalue())


def columns(*values, percent=""):
    return sheet([("id", "y", "se"), *zip(IDS, *values, strict=True)], percent)


def acs(estimates, margins):
    rows = [
        ("GEO_ID", "NAME", "S1_001E", "S1_001M", ""),
        ("Geography", "Area", "Estimate!!Rate", "Margin of Error!!Rate", ""),
    ]
    rows += [(f"0500000US{i}", n, e, m, "") for i, n, e, m in zip(IDS, NAMES, estimates, margins, strict=True)]
    return pd.DataFrame(rows).to_csv(index=False, header=False)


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
ACS = {"id": "GEO_ID", "direct": "S1_001E", "se": "S1_001M"}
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


@pytest.fixture(params=three_ways.INTERFACES)
def fit(request, sae_command, tmp_path):
    return lambda data, **options: three_ways.fit(
        request.param, sae_command, tmp_path, data=data, **{"model": "fh"} | options
    )


@pytest.mark.parametrize("case", CASES)
def test_a_published_table_gives_the_clean_result(fit, case):
    data, options, told = CASES[case]
    outcome = fit(data, **options)
    assert outcome.table is not None, outcome.said
    for column in ("direct", "direct_se", "estimate", "rmse"):
        np.testing.assert_allclose(outcome.table[column], CLEAN[column], rtol=1e-5)
    assert told in outcome.said


@pytest.mark.parametrize("code", ["*****", "-555555555"])
def test_a_controlled_figure_is_exact(fit, code):
    outcome = fit(file("t.csv", acs([60, *Y[1:]], [code, *SE[1:]])), **ACS)
    assert outcome.table["estimate"].iloc[0] == pytest.approx(60, abs=1e-3)
    assert outcome.table["rmse"].iloc[0] < 1e-2
    assert "exact" in outcome.said
    assert "counted as missing" not in outcome.said


INCOMES = (Y * 4000).astype(int)[2:]
BOUNDED = {
    "signs": (["250,000+", "2,500-"], ["***", "***"]),
    "codes": ([250001, 2499], [-333333333, -333333333]),
    "no margins": ([250001, 2499], ["", ""]),
}


@pytest.mark.parametrize("form", BOUNDED)
def test_a_bound_is_named_and_never_crossed(fit, form):
    ends, margins = BOUNDED[form]
    outcome = fit(file("t.csv", acs([*ends, *INCOMES], [*margins, *SE[2:] * 4000])), **ACS)
    top, bottom = outcome.table.iloc[0], outcome.table.iloc[1]
    assert 250_000 <= top["lower"] <= top["estimate"] < top["upper"]
    assert 0 <= bottom["lower"] < bottom["estimate"] <= bottom["upper"] <= 2500
    assert top["bound"].startswith("at least 250,00")
    assert "only a bound" in outcome.said
    without = sae.fit(pd.DataFrame({"id": IDS[2:], "y": INCOMES, "se": SE[2:] * 4000}), **PLAIN)
    np.testing.assert_allclose(outcome.table["estimate"][2:], without.table["estimate"], rtol=1e-5)


@pytest.mark.parametrize("model", ["auto", "direct", "mml"])
def test_every_model_and_its_probabilities_respect_a_bound(model):
    data = file("t.csv", acs(["250,000+", "2,500-", *INCOMES], ["***", "***", *SE[2:] * 4000]))
    result = sae.fit(data, boundaries=MAP, model=model, **ACS)
    assert result.table["estimate"][:2].tolist() == [250_000, 2500]
    if model != "direct":
        assert result.probability_above(200_000).iloc[0] > 0.97
        assert result.probability_above(5000).iloc[1] < 0.03


def test_a_bound_in_a_covariate_is_read_with_a_warning():
    result = sae.fit(file("t.csv", TABLE.assign(x=["65+", *range(15)])), covariates="x", **PLAIN)
    made.same(result, sae.fit(TABLE.assign(x=[65, *range(15)]), covariates="x", **PLAIN))
    assert "'65+'" in made.notice(result, "bounded-values")


MARKS = [
    "(D)",
    "(Z)",
    "S",
    "Suppressed",
    "[c]",
    "[x]",
    "[low]",
    "!",
    "~",
    "#",
    "x",
    "F",
    "...",
    "np",
    "n.p.",
    ":",
    ": c",
    ": @C",
]


@pytest.mark.parametrize("mark", MARKS)
def test_a_suppression_mark_alone_is_missing_and_counted(mark):
    notices = Notices()
    values = read_table(file("t.csv", TABLE.assign(y=[mark, mark, *Y[2:]]))).numbers("y", notices)
    np.testing.assert_array_equal(values, [np.nan, np.nan, *Y[2:]])
    assert "2 cells" in notices[0].message


@pytest.mark.parametrize("cell", ["5k", "1.2m", "1.2 bn", "12 per", "16-24", "3 to 4"])
def test_a_unit_or_a_range_is_no_flag(cell):
    with pytest.raises(sae.InputError, match="text among its numbers"):
        sae.fit(TABLE.assign(y=[cell, *Y[1:]]), **PLAIN)


def test_per_cent_cells_throughout_stay_fractions():
    for data in (columns(Y / 100, SE / 100, percent="BC"), columns(Y / 100, SE / 100, percent="B")):
        np.testing.assert_allclose(sae.fit(data, **PLAIN).table["estimate"], CLEAN["estimate"] / 100, rtol=1e-6)


def test_an_error_cell_is_named(fit):
    outcome = fit(columns([*Y[:3], "#DIV/0!", *Y[4:]], SE), **PLAIN)
    assert outcome.table is None
    assert "'#DIV/0!' in row 5" in outcome.said


def older_workbook(path, first):
    """The first estimate as given, and every other figure as a per-cent cell."""
    if path.suffix == ".xls":
        import xlwt

        book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0.0%")
        page = book.add_sheet("data")
        for row, cells in enumerate([("id", "y", "se"), *zip(IDS, [first, *Y[1:] / 100], SE / 100, strict=True)]):
            for column, cell in enumerate(cells):
                page.row(row).set_cell_error(column, "#DIV/0!") if cell == "#DIV/0!" else page.write(
                    row, column, cell, percent
                )
        return book.save(path)
    text = '<table:table-cell office:value-type="string" {}><text:p>{}</text:p></table:table-cell>'.format
    share = '<table:table-cell office:value-type="percentage" office:value="{}"/>'.format
    start = text('office:string-value="" calcext:value-type="error"' * (first == "#DIV/0!"), first)
    rows = ["".join(text("", name) for name in TABLE)]
    rows += [
        text("", i) + (share(y / 100) if i != IDS[0] else start) + share(se / 100) for i, y, se in TABLE.to_numpy()
    ]
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "calcext")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = f'<office:document {spaces}><table:table table:name="data">{body}</table:table></office:document>'
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<m/>",
        "content.xml": content,
    }
    return path.write_bytes(zipped({name: part.encode() for name, part in parts.items()}))


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_per_cent_and_error_cells_of_other_workbooks(tmp_path, ending):
    older_workbook(path := tmp_path / f"t.{ending}", f"{Y[0]}%")
    np.testing.assert_allclose(sae.fit(path, **PLAIN).table["estimate"], CLEAN["estimate"], rtol=1e-6)
    older_workbook(path, "#DIV/0!")
    with pytest.raises(sae.InputError, match="'#DIV/0!' in row 2"):
        sae.fit(path, **PLAIN)


def test_a_far_code_is_warned_of_and_can_be_declared(fit):
    data = file("t.csv", TABLE.assign(y=[-999, *Y[1:]]))
    assert "may be codes for a missing answer" in fit(data, **PLAIN).said
    outcome = fit(data, missing=["-999"], **PLAIN)
    assert outcome.table["sampled"].tolist() == [False] + [True] * 15
    assert "may be codes" not in outcome.said


@pytest.mark.parametrize(
    ("values", "suspects"),
    [
        ([*range(15, 50), 98, 99], ["98", "99"]),
        ([*range(100)], []),
        ([0, 1] * 20 + [8, 9], ["8", "9"]),
        ([1, 2, 3, 4, 5] * 9 + [8, 8, 9], ["8", "9"]),
        ([*range(10)] * 5, []),
        ([-2, -1, 0, 1, 2] * 9, []),
        ([0, 1200, 56000, -9, -8], ["-9", "-8"]),
        ([10, 480_000, 800_000, 999_999, 999_999], ["999999"]),
        ([12.5, 31.0, 22.1, 999.9], ["999.9"]),
        ([3, 40, 512, 987, 999], []),
        ([3, 5, 8, 70_000], []),
    ],
)
def test_only_codes_that_stand_apart_are_suspected(values, suspects):
    assert read_table(pd.DataFrame({"v": values})).suspected_codes("v") == [f"v={code}" for code in suspects]


RATES = pd.DataFrame({"id": IDS, "y": Y / 100, "v": 1.5 * Y * (100 - Y) / 1e4 / 80, "n": 80, "people": 9000})


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"se": "v", "n": "n"}, "design effect of 0.00"),
        ({"se": "v", "population_size": "people"}, "more than the population"),
        ({"variance": "root", "n": "large"}, "design effect"),
        ({"variance": "v", "n": "n", "population_size": "people"}, None),
    ],
)
def test_a_precision_that_cannot_be_one_is_questioned(fit, options, said):
    outcome = fit(
        RATES.assign(root=RATES["v"] ** 0.5, large=400)[["id", "y", *options.values()]], id="id", direct="y", **options
    )
    assert ("a variance, a standard error or a margin" in outcome.said) == bool(said)
    assert (said or "") in outcome.said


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


def test_a_formula_that_was_never_calculated_is_no_unsampled_area():
    rows = [TABLE.columns, [IDS[0], "=10+4", 1.5], *TABLE[1:].itertuples(index=False)]
    with pytest.raises(sae.InputError, match=r"a formula never calculated.* in row 2"):
        sae.fit(sheet(rows), **PLAIN)
