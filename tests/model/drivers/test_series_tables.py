"""A series is read from a table either way round, and never with a gap."""

import pandas as pd
import pytest

import evodisp
from evodisp import InputError

BY_PATCH = [[1.5, 4], [2.5, 5], [3.5, 6]]
FOR_ALL = [[1.5], [2.5], [3.5]]


def values_of(file, patches=("a", "b"), **keys):
    model = evodisp.build_model(
        landscape={"patches": patches},
        series={"T": {"file": file, **keys}},
        species={"N": {"growth": "T - N", "initial": 1}},
    )
    return model.series[0].values.tolist()


@pytest.fixture
def read(tmp_path):
    def read(text, *patches, **keys):
        (tmp_path / "T.csv").write_text(text.replace("|", "\n") + "\n")
        return values_of(tmp_path / "T.csv", *patches, **keys)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "a,b|1.5,4|2.5,5|3.5,6",
        "year,b,a|2000,4,1.5|2001,5,2.5|2002,6,3.5",
        "Jahr;a;b|2000;1,5;4|2001;2,5;5|2002;3,5;6",
        "date,a (°C),b (°C)|2023-12-31,1.5,4|2024-01-31,2.5,5|2024-02-29,3.5,6",
        "year,month,a,b|2000,11,1.5,4|2000,12,2.5,5|2001,1,3.5,6",
        ",a,b|0,1.5,4|1,2.5,5|2,3.5,6",
        "id,2000,2001,2002|b,4,5,6|a,1.5,2.5,3.5",
        "lake,X2000,X2001,X2002|a,1.5,2.5,3.5|b,4,5,6",
        "site,spring,summer,autumn|a,1.5,2.5,3.5|b,4,5,6",
        ",2000,2001,2002,site|0,4,5,6,b|1,1.5,2.5,3.5,a",
        "t,a,b,remarks|0,1.5,4,dry|1,2.5,5,|2,3.5,6,wet",
        ",0,0.5,1|a,1.5,2.5,3.5|b,4,5,6",
    ],
)
def test_patches_are_matched_by_name_in_columns_or_in_rows(read, text):
    assert read(text) == BY_PATCH


@pytest.mark.parametrize(
    "text",
    [
        "t,2,1|1,4,1.5|2,5,2.5|3,6,3.5",
        "1,2|1.5,4|2.5,5|3.5,6",
        "year,X1,X2|1,1.5,4|2,2.5,5|3,3.5,6",
        "patch,1,2,3|2,4,5,6|1,1.5,2.5,3.5",
    ],
)
def test_numbered_patches_are_not_mistaken_for_times(read, text):
    assert read(text, 2) == BY_PATCH


@pytest.mark.parametrize(
    "text",
    ["rain|1.5|2.5|3.5", "T|1.5|2.5|3.5", "year,T|1,1.5|2,2.5|3,3.5", "n,x|1,1.5|2,2.5|3,3.5"],
)
def test_one_column_serves_all_patches(read, text):
    assert read(text) == FOR_ALL


def test_a_data_frame_serves_either_way_round():
    frame = pd.DataFrame(BY_PATCH, index=[2000, 2001, 2002], columns=["a", "b"])
    assert values_of(frame) == values_of(frame.T) == BY_PATCH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a,b|2000,1,4|2001,,5", r"line 3, column a: the cell is empty"),
        ("year,a,b|2000,1,4|2001,-9999,5", r"line 3, column a: -9999 marks a missing value"),
        ("id,2000,2001|a,1,2|b,NA,3", r"line 3 \(b\), column 2000: 'NA' marks a gap"),
        ("year,a,b|2000,1,4|2001,1,5|2003,1,5", r"line 4, column year: '2003' follows '2001'"),
        ("year,a,b|2002,1,4|2001,1,5|2000,1,5", r"line 3, column year: '2001' follows '2002'"),
        ("date,x|30/01/2000,1|31/01/2000,1|02/02/2000,1", r"'02/02/2000' follows '31/01/2000'"),
        ("id,2000,2001,2003|a,1,2,3|b,1,2,3", r"header: '2003' follows '2001'"),
        ("rain|1|2||3", r"line 5: there are no values just above"),
        ("year,a,b,c|2000,1,4,1|2001,1,5,1", r"'c' is not one of the patches"),
        ("id,2000,2001|a,1,2|c,1,2", r"line 3, column id: 'c' is not one of the patches"),
        ("year,a|2000,1|2001,1", r"no values for patch b"),
        ("id,2000,2001|a,1,2|b,1,2|a,1,2", r"line 4, column id: the patch 'a' is given twice"),
        ("id,area,2000,2001|a,9,1,2|b,9,1,2", r"the column 'area' is not a time"),
    ],
)
def test_a_gap_or_an_unknown_patch_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_that_fits_both_ways_round_is_refused(read):
    with pytest.raises(InputError, match="both the rows and the columns"):
        read(",1,2|1,5,6|2,7,8", 2)
