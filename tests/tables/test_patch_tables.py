import io
import pickle
import zipfile

import openpyxl
import pytest

from evodisp._tables import limits

CLEAN = "site,area,note\n007,1.5,dry\nNA,1200,\nÉtang bleu,0.25,wet\n"
BY_SITE = {"file": "t.csv", "id": "site"}
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "excel unicode": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("É", "E\u0301"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": CLEAN.replace("1200", "1\xa0200"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "title": "Ponds, 2020\n\n" + CLEAN,
    "padded title": "Ponds,,\n" + CLEAN,
    "groups": "where,measured,measured\n" + CLEAN,
    "units": CLEAN.replace("note\n", "note\n,(m2),\n"),
    "no units": CLEAN.replace("note\n", "note\n,-,\n"),
    "index": ",site,area,note\n0,007,1.5,dry\n1,NA,1200,\n2,Étang bleu,0.25,wet\n",
    "r table": '"site" "area"\n"1" "007" 1.5\n"2" "NA" 1200\n"3" "Étang bleu" 0.25\n',
    "r commas": "site,area\n1,007,1.5\n2,NA,1200\n3,Étang bleu,0.25\n",
    "spaces": ' site , area \n "007" , 1.5\nNA ,1200 \n Étang\xa0bleu, 0.25\n',
    "case and unit": CLEAN.replace("site,area", "SITE,Area (m2)"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "line break in a note": CLEAN.replace("dry", '"dry,\nmostly"'),
}


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "000" if cell.value == 7 else "General"
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(resolve, how):
    resolved = resolve(SAVED[how], patches=BY_SITE)
    assert resolved.landscape.patches == ("007", "NA", "Étang bleu")
    assert resolved.patch_columns["area"].numbers().tolist() == [1.5, 1200, 0.25]


@pytest.mark.parametrize("how", SAVED)
def test_the_header_is_found_without_the_help_of_an_id(resolve, how):
    resolved = resolve(SAVED[how], patches={"file": "t.csv"})
    assert resolved.landscape.patches == ("1", "2", "3")
    assert resolved.patch_columns["area"].numbers().tolist() == [1.5, 1200, 0.25]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("K\n1,5\n2,25\n", [1.5, 2.25]),
        ("Ponds\nK\n1\n2\n", [1, 2]),
        ("Ponds\nname,K\na,1\nb,2\n", [1, 2]),
        ("Year,2020\nPlace,Idaho\n\nname,K\na,1\nb,2\nc,3\n", [1, 2, 3]),
        ("name,K\npond 1,5\npond 2,6\n", [5, 6]),
        ("name  K\n  a   1.5\n  b  −2\n", [1.5, -2]),
        ("K,2019,2020\n1,2,3\n4,5,6\n", [1, 4]),
        ("K,note\n1,a;b\n2,c;d\n", [1, 2]),
        ("K\nTRUE\nFALSE\n", [1, 0]),
    ],
)
def test_narrow_tables_are_split_where_their_author_meant(resolve, content, values):
    assert (
        resolve(content, patches={"file": "t.csv"}).patch_columns["K"].numbers().tolist() == values
    )


def test_a_single_column_of_names_keeps_its_spaces(resolve):
    resolved = resolve("site\nLong Pond\nDeep Lake\n", patches=BY_SITE)
    assert resolved.landscape.patches == ("Long Pond", "Deep Lake")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site,K\na,1\n\nb,\n", "t.csv, line 4 (b), column K: the cell is empty"),
        ("site,K\na,1\nb,NA\n", "line 3 (b), column K: 'NA' marks a gap"),
        ("site,K\na,1\nb,15%\n", "write 0.15"),
        ("site,K\na,1\nb,1e999\n", "not a finite number"),
        ("site,K\na,1\nb,1_000\n", "not a number"),
        ("site,K\na,1\nb,10²\n", "not a number"),
        ("site,K\na,1\na,2\n", "line 3, column site: the patch 'a' is already at t.csv, line 2"),
        ("site,K\na,1\n,2\n", "line 3, column site: the patch has no name"),
        ("site,K,K\na,1,2\n", "columns 2 ('K'), 3 ('K')"),
        ("site\tK\na\t1,234\nb\t5\n", "line 2 (a), column K: '1,234' could be 1234 or 1.234"),
        ("site;K\na;1.234\nb;5\n", "could be 1.234 or 1234"),
        ("site;K;r\na;46.123;0,5\n", "could be 46.123 or 46123"),
        ("site;K\na;1,5\nb;2.5\n", "line 3 (b), column K: '2.5' has another decimal mark"),
        ("site,K\na,1,5\nb,2,5\n", "line 2, column 3: the row has 3 cells"),
        ("site,K,note\na,1,x\nb,2,5,\nc,3,y\n", "line 3, column 4: the row has 4 cells"),
        ("site,r,K\na,1,2\nb,12\nc,1,2\n", "line 3, column 3: the row ends after 2"),
        ('site,K\na,1\n"b,2\nc,3\n', "line 3: the row cannot be split"),
        ('site,K,note\na,1,"\nb,2,"\nc,3,x\n', "line 2, column 3: a quote opens here"),
        ("site,K\na,1\nb,2\nTotal,3\n", "line 4, column 1: 'Total' marks a summary"),
        ("site,K\na,1\nsite,K\nb,2\n", "line 3: this row repeats the header"),
        ("a,1\nb,2\n", "Add a header row with 'site'"),
        ("name,K\na,1\n", "no column 'site', only 'name', 'K'"),
        ("site,K\na,1.5,7\nb,2.5,8\n", "line 2, column 3: the row has 3 cells"),
        ("K,site\n1.5,7,3\n2.5,8,4\n", "line 2, column 3: the row has 3 cells"),
        ("site\tK\na\t8.6\nb\t803,932\n", "line 3 (b), column K: '803,932' could be"),
        ("site,K\n", "no rows below"),
        ("\n\n", "empty"),
        ("site,K\nпруд,1\n".encode("cp1251"), "encoding ="),
        (b"PK\x03\x04 not a workbook", "not a readable xlsx"),
    ],
)
def test_what_is_missing_repeated_or_ambiguous_is_refused_with_its_place(refusal, content, message):
    assert message in refusal(content, use="K", patches=BY_SITE)


def test_options_settle_what_is_ambiguous(resolve):
    content = "site\tK\nпруд\t1,234\n".encode("cp1251")
    for decimal, value in ((",", 1.234), (".", 1234)):
        resolved = resolve(content, patches={**BY_SITE, "encoding": "cp1251", "decimal": decimal})
        assert resolved.landscape.patches == ("пруд",)
        assert resolved.patch_columns["K"].numbers().tolist() == [value]


def test_a_remark_in_an_unused_column_costs_no_patch(resolve):
    content = "name,depth\na,unknown\nb,2\nc,3\nd,4\n"
    assert len(resolve(content, patches={"file": "t.csv"}).landscape.patches) == 4


def test_exact_names_come_before_loose_ones(resolve, refusal):
    content = "site,k,K,Area (m²),Area (ha)\na,1,2,3,4\n"
    columns = resolve(content, patches=BY_SITE).patch_columns
    assert [columns[n].numbers()[0] for n in ("k", "K", "Area_m2", "area_ha")] == [1, 2, 3, 4]
    assert "could be any of" in refusal(content, use="Area", patches=BY_SITE)


def test_places_name_the_line_and_survive_pickling(resolve):
    resolved = pickle.loads(pickle.dumps(resolve("Ponds\n\n" + CLEAN, patches=BY_SITE)))
    assert resolved.lookup().patch_line(1) == "t.csv, line 5 (NA)"
    assert resolved.lookup().link_place(0) == "link 007->NA"
    assert resolve(patches=2).lookup().patch_line(1) is None


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(resolve):
    ponds = [[], [None, "site", "area"], [None, 7, 1.234], [None, "NA", "2,5"], [None, 12, 3]]
    resolved = resolve(workbook(notes=[["By the field crew"]], ponds=ponds), patches=BY_SITE)
    assert resolved.landscape.patches == ("007", "NA", "12")
    assert resolved.patch_columns["area"].numbers().tolist() == [1.234, 2.5, 3]
    assert resolved.lookup().patch_line(0) == "t.csv, sheet ponds, row 3 (007)"


def test_two_fitting_sheets_need_a_choice(resolve, refusal):
    data = workbook(May=[["site"], ["a"]], June=[["site"], ["b"]])
    assert "'May', 'June'" in refusal(data, patches=BY_SITE)
    assert "no sheet 'July'" in refusal(data, patches={**BY_SITE, "sheet": "July"})
    for sheet in ("june", 2):
        assert resolve(data, patches={**BY_SITE, "sheet": sheet}).landscape.patches == ("b",)


def test_a_workbook_is_measured_before_it_is_unpacked(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1_000_000)
    assert "unpacked: 1,000,000 bytes" in refusal(out.getvalue(), patches=BY_SITE)
