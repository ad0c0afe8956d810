"""Each case in a child process, so that one that hangs or crashes costs no other."""

import multiprocessing
import os
import signal
import time
from dataclasses import dataclass, field
from multiprocessing.connection import wait

import evodisp

from .subject import Contradiction
from .trial import Case, Report, examine

_PATIENCE = 30  # times the limit of processor time, after which a child that only waits is ended


@dataclass
class Result:
    case: Case
    reports: list = field(default_factory=list)
    seconds: float = 0.0  # of processor time
    overdue: str | None = None  # the job that passed the time limit

    @property
    def contradictions(self):
        return [(one.job, found) for one in self.reports for found in one.contradictions]


def warm_up():
    """Load the engine and the libraries once, for every child to inherit."""
    for name, until in (("travel-loss", 1), ("weather", 2)):
        model = evodisp.load_model(name).with_settings(precision=0.1)
        evodisp.find_ess(model)
        evodisp.simulate(model, until=until)
        with evodisp.evolve(model, mutations=5, replicates=1, workers=1, progress=False) as run:
            run.compare(workers=1)
            run.lineage()
    evodisp.follow_ess("travel-loss", "eps", 0.4, 0.5, points=2)
    evodisp.simulate("islands", until=1)


def _work(case, limit, pipe):
    def announce(job):
        pipe.send(job)
        signal.setitimer(signal.ITIMER_PROF, limit)  # its signal ends even compiled code

    for report in examine(case, announce):
        pipe.send(report)


class _Child:
    def __init__(self, case, limit):
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe(duplex=False)
        self.process = context.Process(target=_work, args=(case, limit, theirs), daemon=True)
        self.process.start()
        theirs.close()
        self.result, self.job, self.heard = Result(case), "loading", time.monotonic()

    def listen(self):
        """Take one message, and say whether there may be more."""
        try:
            message = self.pipe.recv()
        except EOFError:
            return False
        self.heard = time.monotonic()
        if isinstance(message, Report):
            self.result.reports.append(message)
        else:
            self.job = message
        return True

    def finish(self):
        self.process.join()
        self.pipe.close()
        code = self.process.exitcode
        if code in (-signal.SIGPROF, -signal.SIGKILL):
            self.result.overdue = self.job
        elif code:
            crash = Contradiction("the process dies", f"its exit code is {code}")
            self.result.reports.append(Report(self.job, [crash], []))
        return self.result


def processor_seconds():
    """Of all the children that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def results(cases, limit, workers=1):
    """Yield the result of each case as it ends. `limit` is the processor time of one job."""
    cases, running, spent = iter(cases), {}, processor_seconds()
    while True:
        while len(running) < workers and (case := next(cases, None)):
            child = _Child(case, limit)
            running[child.pipe] = child
        if not running:
            return
        for pipe in wait(list(running), timeout=1):
            if not running[pipe].listen():
                result = running.pop(pipe).finish()
                result.seconds = processor_seconds() - spent
                yield result
                spent = processor_seconds()
        for child in running.values():
            if time.monotonic() - child.heard > _PATIENCE * limit:
                child.process.kill()
