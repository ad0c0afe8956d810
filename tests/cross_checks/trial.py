"""The jobs on one seed's model, in this process."""

import time
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

import evodisp

from .checks import JOBS, jobs_for
from .choices import Choices
from .parts import compose
from .subject import Contradiction, Subject


class Case(NamedTuple):
    """A model, by its seed and the choices that shrinking has fixed. `job` picks a single one."""

    seed: int
    fixed: tuple = ()
    job: str | None = None

    def choices(self):
        return Choices(self.seed, self.fixed)


class Report(NamedTuple):
    job: str
    contradictions: list
    answers: list  # pairs of a command and whether it gave an answer
    refusal: str | None = None  # the message of an InputError that ended the job
    seconds: float = 0.0  # of processor time


def examine(case, announce=lambda job: None):
    """Yield a report on each job. `announce` is told of each before it starts."""
    draw = case.choices()
    try:
        subject = Subject(compose(draw))
    except evodisp.InputError as error:
        yield Report("loading", [], [], str(error))
        return
    for job in [case.job] if case.job else jobs_for(subject, draw):
        announce(job)
        known, start = len(subject.answers), time.process_time()
        contradictions, refusal = watched(JOBS[job][0](subject, draw))
        yield Report(
            job, contradictions, subject.answers[known:], refusal, time.process_time() - start
        )


def watched(check):
    """What a check yields, with any warning or crash on the way, and the message of a refusal."""
    found, refusal = [], None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for contradiction in check:
                found.append(contradiction)
        except evodisp.InputError as error:
            refusal = str(error)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__} in {Path(frame.filename).name}"
            found.append(Contradiction(kind, "".join(traceback.format_exception(error, limit=-4))))
    for warning in caught:
        if issubclass(warning.category, RuntimeWarning):
            kind = f"a warning from NumPy in {Path(warning.filename).name}"
            found.append(Contradiction(kind, f"line {warning.lineno}: {warning.message}"))
    return list({one.kind: one for one in reversed(found)}.values())[::-1], refusal
