"""Tables as people save them: the clean file's result, or a message that names the cause."""

import io

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.samples import FOLDER, samples
from tests import made
from tests.made import BASIC, codes

TABLE = made.survey(5).assign(
    direct=lambda t: (t["direct"] * 100).round(1), variance=lambda t: (t["variance"] * 1e4).round(1)
)
TABLE = TABLE.assign(name=[f"Süd-Évora {at}" for at in range(25)]).drop(columns="truth")
MAP = made.grid(5)
CLEAN = sae.fit(TABLE, boundaries=MAP, **BASIC)
CSV = TABLE.to_csv(index=False)
HEADER, *LINES = CSV.splitlines()


def fit(content, name="survey.csv", reading=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return sae.fit(sae.File(name, content=content, **reading or {}), **{"boundaries": MAP} | BASIC | options)


def written(column, form, **options):
    return TABLE.assign(**{column: TABLE[column].map(form, na_action="ignore")}).to_csv(index=False, **options)


def workbook(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        for name, (table, row) in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=row)
    return buffer.getvalue()


def save_xls(path):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, values in enumerate([list(TABLE), *TABLE.to_numpy().tolist()]):
        for column, value in enumerate(values):
            if not pd.isna(value):
                sheet.write(row, column, value)
    book.save(path)


def statistical(writer):
    return lambda path: getattr(pytest.importorskip("pyreadstat"), writer)(TABLE, str(path))


WRITERS = {
    "tsv": lambda path: TABLE.to_csv(path, sep="\t", index=False),
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "xls": save_xls,
    "ods": lambda path: TABLE.to_excel(path, index=False, engine="odf"),
    "parquet": TABLE.to_parquet,
    "dta": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "sav": statistical("write_sav"),
    "xpt": statistical("write_xport"),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_formats(tmp_path, ending):
    WRITERS[ending](path := tmp_path / f"survey.{ending}")
    result = sae.fit(path, boundaries=MAP, **BASIC)
    made.same(result, CLEAN)
    assert result.table["name"].equals(CLEAN.table["name"])


def test_a_workbooks_sheet_is_chosen_not_guessed():
    content = workbook(Notes=(pd.DataFrame({"about": ["read me"]}), 0), Data=(TABLE, 3))
    with pytest.raises(sae.InputError, match=r"several sheets.*'Notes', 'Data'"):
        fit(content, "s.xlsx")
    made.same(fit(content, "s.xlsx", {"sheet": "data"}), CLEAN)


FORMS = {
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "windows-1252": CSV.encode("cp1252"),
    "semicolons and decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "thousands": written("direct", "{:,.1f}".format),
    "continental thousands": TABLE.assign(
        direct=TABLE["direct"].map(lambda v: f"{v:_.1f}".replace(".", ",").replace("_", "."), na_action="ignore")
    ).to_csv(index=False, sep=";", decimal=","),
    "spaced thousands": written("direct", lambda v: f"{v:_.1f}".replace("_", "\u202f")),
    "per cent": written("direct", "{}%".format),
    "plus or minus": written("variance", "±{}".format),
    "true minus": written("x", lambda v: str(v).replace("-", "−")),
    "separator hint": "sep=;\n" + TABLE.to_csv(index=False, sep=";"),
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "titles": f"Survey of 2024\n,,,,,\nSource: an office,2024\n\n{CSV}",
    "empty rows": "\n".join([HEADER, "", *LINES[:9], ",,,,,", *LINES[9:], "", ""]),
    "footnotes": CSV + "\nSource: an office, 2024\n* provisional\nFigures are rounded to one decimal.\n",
    "labels row": "\n".join([HEADER, "Geography,Estimate!!Total,Variance!!Total,Index,Sample,Area name", *LINES]),
    "units row": "\n".join([HEADER, ",(euros),,,,", *LINES]),
    "dashes for units": "\n".join([HEADER, ",-,-,-,-,", *LINES]),
    "full-width digits": written(
        "direct", lambda v: str(v).translate(str.maketrans("0123456789.", "０１２３４５６７８９．"))
    ),
    "a rule under the table": CSV + "-----\n",
    "header case and spaces": " AREA , Direct,VARIANCE ,X,n,Name\n" + "\n".join(LINES),
    "trailing separators": CSV.replace("\n", ",\n"),
    "row index": TABLE.to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_give_the_clean_result(form):
    result = fit(FORMS[form])
    made.same(result, CLEAN)
    assert result.table["name"].equals(CLEAN.table["name"])


def test_nothing_is_left_out_in_silence():
    for form, code in (
        ("titles", "header"),
        ("footnotes", "footnotes"),
        ("labels row", "labels"),
        ("windows-1252", "encoding"),
    ):
        assert code in codes(fit(FORMS[form]))


@pytest.mark.parametrize("code", ["NA", ".", "..", "-", "(X)", "N", "**", "-666666666", "-555555555", "−666666666"])
def test_missing_codes_are_counted_and_never_numbers(code):
    result = fit(TABLE.to_csv(index=False, na_rep=code))
    made.same(result, CLEAN)
    assert "5 cells" in made.notice(result, "missing-codes")


def test_a_last_row_with_only_an_id_is_an_area_not_a_footnote():
    result = fit(
        "area,direct,variance\na,1,1\nb,4,1\nc,9,1\nd,2,1\nIsle of Far Away,,\n", boundaries=None, covariates=[]
    )
    assert result.table["sampled"].tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("boundaries", [MAP, None])
@pytest.mark.parametrize("row", ["Total,2000,1,0,900,", "State total,2000,1,0,900,", ",2000,1,0,900,TOTAL"])
def test_a_total_row_is_left_out(row, boundaries):
    result = fit(f"{CSV}{row}\n", boundaries=boundaries, model="fh")
    made.same(result, fit(CSV, model="fh"))
    assert "total-row" in codes(result)


def test_an_unknown_column_lists_the_nearest_names():
    with pytest.raises(sae.InputError, match=r"no column 'varaince' in 'survey\.csv'.*Did you mean 'variance'"):
        fit(CSV, variance="varaince")


def test_covariates_come_from_a_second_table_or_the_boundaries():
    bare, second = TABLE.drop(columns="x"), pd.DataFrame({"fips": TABLE["area"].astype(int), "x": TABLE["x"]})[::-1]
    made.same(sae.fit(bare, boundaries=MAP, covariate_table=second, **BASIC), CLEAN)
    made.same(sae.fit(bare, boundaries=MAP.assign(X=TABLE["x"])[::-1], **BASIC), CLEAN)


@pytest.mark.parametrize(("separator", "mark"), [(",", ","), (";", ","), (";", ".")])
def test_an_ambiguous_number_is_asked_about(separator, mark):
    table = pd.DataFrame({"area": list("abcde"), "direct": [f"{n}{mark}234" for n in (1, 5, 3, 9, 2)], "variance": 1})
    content, options = table.to_csv(index=False, sep=separator), {"boundaries": None, "covariates": []}
    with pytest.raises(sae.InputError, match=r"'direct'.*thousands or decimals.*decimal"):
        fit(content, **options)
    assert fit(content, reading={"decimal": mark}, **options).table["direct"][0] == 1.234
    assert fit(content, reading={"decimal": ",."[mark == ","]}, **options).table["direct"][0] == 1234


def test_mixed_decimal_marks_are_refused():
    with pytest.raises(sae.InputError, match="mixes decimal points and decimal commas"):
        fit(written("x", lambda v: f"{v:.2f}".replace(".", "," if v > 0 else ".")))


def test_an_unknown_code_page_is_asked_about():
    content = TABLE.assign(name="Москва").to_csv(index=False).encode("cp1251")
    with pytest.raises(sae.InputError, match="Choose its encoding"):
        fit(content)
    assert fit(content, reading={"encoding": "cp1251"}).table["name"][0] == "Москва"


def test_the_header_row_can_be_chosen():
    content = f"a,b,c,d,e,f\n{CSV}".replace("a,b,c,d,e,f\n", "a,b,c,d,e,f\ng,h,i,j,k,l\n")
    with pytest.raises(sae.InputError, match="header_row"):
        fit(content)
    made.same(fit(content, reading={"header_row": 3}), CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows under them"),
        (CSV[:-25], "stops in the middle of row 26"),
        (CSV + "01001,1,2,3,4,5,6,7\n", "Row 27.*8 values under 6"),
        (CSV.replace("Süd", '"Süd', 1), "never closes"),
        (b"\x00\x01\x02" * 50, "not a text file|damaged"),
    ],
)
def test_broken_tables_are_named(content, cause):
    with pytest.raises(sae.InputError, match=cause):
        fit(content)


def resaved(path, way):
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    if way == "continental":
        return (
            table.rename(columns=str.upper)
            .to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
            .encode("cp1252")
        )
    return f"A title\n\n{table.to_csv(index=False, sep=chr(9), na_rep='NA')}\nSource: a sample\n".encode("utf-16")


@pytest.mark.parametrize("way", ["continental", "unicode text"])
@pytest.mark.parametrize("name", samples())
def test_each_sample_saved_again_gives_its_clean_result(name, way):
    sample, arguments = samples()[name], sae.load_sample(name)
    function = {"fit": sae.fit, "ipf": sae.fit_ipf, "unit": sae.fit_unit, "poverty": sae.fit_poverty}[sample.command]
    arguments |= {"model": "fh", "boundaries": None} if name == "us" else {}
    arguments |= {"mse": "none"} if sample.command == "poverty" else {}
    again = {
        role: sae.File("t.csv", content=resaved(FOLDER / path, way))
        for role, path in sample.files.items()
        if role not in ("boundaries", "raster", "population_raster")
    }
    np.testing.assert_allclose(
        function(**arguments | again).table["estimate"], function(**arguments).table["estimate"], rtol=1e-6
    )
