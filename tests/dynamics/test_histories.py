"""Every kind of dynamics keeps to the one interface, whatever its own records are."""

from dataclasses import replace

import pytest
from made_up import bits

from evodisp import load_model
from evodisp._dynamics.individuals.schema import cloud_of
from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._engine.evolver import Evolver
from evodisp._engine.finite import Finite
from evodisp._store.batch import Batch, blank_history
from evodisp._store.study import Study

KINDS = {
    "invasions": ({"mutations": 200}, Evolver, lineage_of),
    "individuals": ({"individuals": 1, "until": 8}, Finite, cloud_of),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_history_that_is_stored_midway_ends_as_the_engines_own_record_does(kind):
    settings, own_engine, record_of = KINDS[kind]
    study = Study(load_model("travel-loss").with_settings(seed=1, **settings), {}, {})
    engine, stream = study.dynamics.engine(study.model), study.stream(0)
    half = engine.advance(engine.found(), stream, study.budget / 2)
    assert study.schema.reached(half) == study.budget / 2
    stored = Batch.of(study.schema, {0: half}).history(0)
    assert bits(stored) == bits(half)
    whole = record_of(engine.advance(stored, stream, study.budget))
    direct = own_engine(study.model)
    assert bits(whole) == bits(direct.advance(direct.found(), stream, study.budget))


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_that_failed_at_its_founding_is_judged_and_has_no_rows(kind):
    study = Study(load_model("travel-loss").with_settings(seed=1, **KINDS[kind][0]), {}, {})
    history = replace(blank_history(study), message="No room.")
    verdict = study.dynamics.judge(study.model, None)(history)
    assert (verdict.verdict, verdict.explanation) == ("unresolved", "No room.")
    rows, traits = study.dynamics.tables.morphs(study.model, history)
    assert history.nbytes == len(rows["morph"]) == len(traits) == 0
