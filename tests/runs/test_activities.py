"""Work announces what it is doing, to listeners and to the log."""

import logging

import pytest

from evodisp import InputError, evolve, open_run
from evodisp._base.activities import Activity, Event, listening

SHORT = {"mutations": 5, "replicates": 1, "workers": 1}


def test_a_run_and_its_comparison_are_announced_as_they_begin_and_end():
    heard = []
    with listening(heard.append):
        evolve("travel-loss", **SHORT).compare()
    evolve("travel-loss", **SHORT)  # to which nobody listens
    stages = (Activity.EVOLVING, Activity.COMPARING)
    assert [event for event in heard if event.activity in stages] == [
        Event(activity, has_ended) for activity in stages for has_ended in (False, True)
    ]


def test_an_activity_that_fails_has_ended(tmp_path):
    heard = []
    with listening(heard.append), pytest.raises(InputError):
        open_run(tmp_path / "missing.h5")
    assert heard == [Event(Activity.READING, False), Event(Activity.READING, True)]


def test_the_log_has_the_activities_only_if_it_is_asked_to(caplog):
    evolve("travel-loss", **SHORT)
    assert not caplog.records
    with caplog.at_level(logging.INFO, logger="evodisp"):
        evolve("travel-loss", **SHORT)
    assert caplog.messages[0] == "Evolving"
    assert caplog.messages[-1].startswith("Evolving: ended after")
