import pytest

from evodisp._base.errors import InputError
from evodisp._tables import limits
from evodisp._tables.text import read_text

TEXT = 'title = "Étangs de Müller, 5 m² – été"\nr = 1\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    (tmp_path / "m").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "m") == TEXT


def test_a_stray_windows_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "m").write_bytes("λ = 1 # caf".encode() + b"\xe9")
    assert read_text(tmp_path / "m") == "λ = 1 # café"


def test_another_code_page_is_refused_except_in_comments(tmp_path):
    (tmp_path / "m").write_bytes("r = 1 # пруды\n".encode("cp1251"))
    assert read_text(tmp_path / "m").startswith("r = 1 #")
    (tmp_path / "m").write_bytes('r = 1\ntitle = "пруды"'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_text(tmp_path / "m")


@pytest.mark.parametrize(
    ("data", "message"),
    [(bytes(range(256)), "binary"), (b"\x89HDF\r\n", "HDF5"), (b"\xff\xfea\x00b", "damaged")],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "m").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "m")


def test_a_missing_file_a_folder_and_a_huge_file_have_their_own_messages(tmp_path):
    with (tmp_path / "Ponds.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    for name, message in [("pond.csv", "mean Ponds.csv"), (".", "folder"), ("Ponds.csv", "limit")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
