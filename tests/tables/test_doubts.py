"""Files that can be read in two ways are refused, or read with a warning: never silently."""

import pytest

from evodisp._base.errors import InputError
from evodisp._tables.text import read_text

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BY_LAKE = {"file": "t.csv", "id": "lake"}
LINKS = {"file": "t.csv"}


def lakes(name, encoding):
    return f"lake,K\nplain,1\n{name},2\n".encode(encoding)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Černý rybník", "cp1250"),
        ("Łódź", "cp1250"),
        ("Třeboň", "cp1250"),
        ("Fertő-tó Győr", "cp1250"),
        ("Eğirdir Gölü", "cp1254"),
        ("Rēznas ezers", "cp1257"),
        ("Köln", "mac-roman"),
        ("Müller", "mac-roman"),
        ("пруд", "cp1251"),
        ("λίμνη", "cp1253"),
    ],
)
def test_a_name_in_another_code_page_is_never_changed_silently(resolve, name, encoding):
    with pytest.raises((InputError, UserWarning), match=r"line 3, column lake: .*encoding = "):
        resolve(lakes(name, encoding), patches=BY_LAKE)
    declared = resolve(patches={**BY_LAKE, "encoding": encoding})
    assert declared.landscape.patches == ("plain", name)


def test_a_name_of_no_western_language_is_refused_with_its_true_reading(refusal):
    message = refusal(lakes("Černý", "cp1250"), patches=BY_LAKE)
    assert "'Èerný' in Windows-1252, and 'Černý' in cp1250" in message
    matrix = ",a,Černý\na,0,1\nČerný,1,0\n".encode("cp1250")
    assert "cp1250" in refusal(matrix, links={"matrix": "t.csv"})


def test_a_model_file_in_another_code_page_is_refused(tmp_path):
    (tmp_path / "m").write_bytes('r = 1\ntitle = "Černý"'.encode("cp1250"))
    with pytest.raises(InputError, match=r"line 2.*Černý.*UTF-8"):
        read_text(tmp_path / "m")


def test_a_name_that_fits_two_code_pages_is_read_as_western_with_a_warning(resolve):
    with pytest.warns(UserWarning, match="read as 'Peña' .* could be 'Peńa'"):
        assert resolve(lakes("Peña", "cp1252"), patches=BY_LAKE).landscape.patches[1] == "Peña"


@pytest.mark.parametrize("name", ["Müller", "Étang", "Großsee", "O’Hara", "A – B", "5 m²"])
def test_a_name_with_one_sensible_reading_needs_no_warning(resolve, name):
    assert resolve(lakes(name, "cp1252"), patches=BY_LAKE).landscape.patches[1] == name


@pytest.mark.parametrize(
    ("content", "spec"),
    [
        ("lake;K\nLong;10;5\nDeep;20;3\n", {"patches": BY_LAKE}),
        ('"lake"\t"K"\n"Long"\t10\t5\n"Deep"\t20\t3\n', {"patches": BY_LAKE}),
        ("id,K\n1,120,0.5\n2,80,0.3\n", {"patches": {"file": "t.csv"}}),
        ("id,K\n1,1.5,7\n2,2.5,8\n", {"patches": {"file": "t.csv"}}),
        ("from,to\n1,2,0.5\n2,3,0.1\n", {"links": LINKS}),
        ("from,to\na,b,5\nb,c,1\n", {"links": LINKS}),
    ],
)
def test_a_header_that_lacks_its_last_name_is_refused(refusal, content, spec):
    assert "line 2, column 3: the row has 3 cells, and the header 2" in refusal(content, **spec)


def test_a_short_header_that_fits_both_readings_is_read_as_r_does_with_a_warning(resolve):
    with pytest.warns(UserWarning, match="line 1: .* 'r' is column 2, which starts with '10'"):
        resolved = resolve("r K\nLong 10 5\nDeep 20 3\n", patches={"file": "t.csv"})
    assert resolved.patch_columns["K"].numbers().tolist() == [5, 3]


@pytest.mark.parametrize(
    "content",
    ['"lake" "K"\n"1" 9 5\n"2" 4 3\n', "lake K\n1 a 5\n2 b 3\n", "lake K\n1 1 5\n2 2 3\n"],
)
def test_row_numbers_as_r_writes_them_need_no_warning(resolve, content):
    assert resolve(content, patches=BY_LAKE).patch_columns["K"].numbers().tolist() == [5, 3]


@pytest.mark.parametrize(("header", "column"), [("note,lake,,K", 3), ("note,lake,K,", 4)])
def test_a_short_header_that_a_delimiter_fills_up_gets_a_warning(resolve, header, column):
    with pytest.warns(UserWarning, match=f"line 1, column {column}: .* has values but no name"):
        resolve(f"{header}\n1,dry,a,5\n2,wet,b,3\n", patches=BY_LAKE)


def test_row_numbers_that_could_be_the_start_of_decimal_commas_are_refused(refusal):
    assert "If 1,3220 is one number" in refusal("K,lake\n1,3220,7\n2,1460,8\n", patches=BY_LAKE)


@pytest.mark.filterwarnings("ignore:.*one cell short")
def test_names_that_look_like_numbers_can_follow_a_short_header(links_of):
    found = links_of("flow", "from;flow;to\n1;a;0.5;007\n2;b;2;1e3\n", links=LINKS)
    assert found == {("a", "007"): 0.5, ("b", "1e3"): 2}


def test_the_labels_of_a_matrix_broken_over_two_lines_are_not_taken_for_a_title(refusal):
    content = ",c,b\na\na,1,2,0\nb,3,0,4\nc,0,5,6\n"
    assert "line 1: this row names patches" in refusal(content, links={"matrix": "t.csv"})
