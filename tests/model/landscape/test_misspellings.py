"""A slip in a list of links never becomes a new patch silently."""

from itertools import pairwise

import pytest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LINKS = {"file": "t.csv"}


def chain(*names):
    return "from,to\n" + "".join(f"{a},{b}\n" for a, b in pairwise(names))


@pytest.mark.parametrize(
    "slip",
    [
        "Long Pnod",
        "Lng Pond",
        "Long Pomd",
        "Longg Pond",
        "LongPond",
        "Long_Pond",
        "Long Pond?",
        "Lóng Pond",
    ],
)
def test_a_misspelt_name_in_a_list_of_links_does_not_become_a_patch(refusal, slip):
    message = refusal(chain("mill", "Long Pond", "weir", slip), links=LINKS)
    assert f"line 4, column to: {slip!r} may or may not be the patch 'Long Pond'" in message


def test_names_a_letter_apart_that_both_recur_are_kept_with_a_warning(resolve):
    with pytest.warns(UserWarning, match="'Hall' may or may not be the patch 'Hill'"):
        resolved = resolve(chain("a", "Hall", "Hill", "b"), links=LINKS)
    assert len(resolved.landscape.patches) == 4


def test_listing_the_patches_settles_their_spelling(resolve):
    resolved = resolve(chain("Hall", "Hill"), links=LINKS, patches=["Hall", "Hill"])
    assert resolved.landscape.patches == ("Hall", "Hill")


@pytest.mark.parametrize(
    "names",
    [
        ("pond1", "pond2", "pond12", "pond21"),
        ("PondA", "PondB", "Pond", "site_a", "site_b"),
        ("ponda", "pondb", "pondc"),
        ("east", "west", "north", "south"),
        ("Lake II", "Lake III", "Lake XVII", "Lake XVIII"),
        ("1-12", "11-2", "112", "ABCD", "ABCE", "Ås", "As"),
        ("上游水库", "下游水库"),
    ],
)
def test_names_that_differ_in_a_number_or_a_code_are_distinct_patches(resolve, names):
    assert resolve(chain(*names), links=LINKS).landscape.patches == names
