"""Hold evodisp's commands to each other on random models. The status is 1 after a contradiction."""

import argparse
import json
import re
import sys
from pathlib import Path

import evodisp

from .children import processor_seconds, results, warm_up
from .parts import compose
from .shrinking import shrink
from .tally import Tally
from .toml_text import toml_text
from .trial import Case


def _seeds(text):
    if not re.fullmatch(r"\d+(:\d+)?(,\d+(:\d+)?)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 0:100, or 3,17,40:50")
    ends = [[int(end) for end in part.split(":")] for part in text.split(",")]
    return [seed for one in ends for seed in (range(*one) if len(one) == 2 else one)]


def _options():
    parser = argparse.ArgumentParser(prog="python -m tests.cross_checks", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=_seeds, required=True, metavar="A:B", help="from A to before B, or a list")
    add("--workers", type=int, default=1, help="how many seeds at once (1)")
    add("--limit", type=float, default=5, help="seconds of processor time for one job (5)")
    add("--shrink", type=float, default=20, help="seconds for shrinking one contradiction (20)")
    add("--json", type=Path, metavar="FILE", help="write the counts and the findings here")
    add("--save", type=Path, metavar="FOLDER", help="write each small model here")
    options = parser.parse_args()
    if options.workers < 1 or options.limit <= 0:
        parser.error("--workers and --limit must be above 0")
    return options


def _finding(case, contradiction, options):
    """The contradiction on the smallest model that could be found in the time allowed."""
    latest, deadline = contradiction, processor_seconds() + options.shrink

    def still_fails(smaller):
        nonlocal latest
        (result,) = results([smaller], options.limit)
        same = [one for _, one in result.contradictions if one.kind == contradiction.kind]
        latest = same[0] if same else latest
        return bool(same)

    case = shrink(case, still_fails, lambda: processor_seconds() < deadline)
    comment = f"Seed {case.seed}, {case.job}: {latest.kind}.\n{latest.details}"
    model = toml_text(compose(case.choices()), comment)
    return {"seed": case.seed, "job": case.job, **latest._asdict(), "model": model}


def _keep(tally, options):
    """The counts are written after every seed, so that a trial that is ended early leaves them."""
    if options.json:
        options.json.write_text(json.dumps(tally.to_dict(), indent=1), encoding="utf-8")


def main():
    options, tally, failures = _options(), Tally(), []
    print(f"evodisp {evodisp.__version__} from {Path(evodisp.__file__).parent}", flush=True)
    warm_up()
    for result in results(map(Case, options.seeds), options.limit, options.workers):
        tally.add(result)
        _keep(tally, options)
        kinds = {one.kind: (job, one) for job, one in reversed(result.contradictions)}
        for job, one in kinds.values():
            print(f"Seed {result.case.seed}, {job}: {one.kind}: {one.details}", flush=True)
            failures.append((result.case._replace(job=job), one))
    for case, contradiction in failures:
        finding = _finding(case, contradiction, options)
        tally.findings.append(finding)
        if options.save:
            options.save.mkdir(parents=True, exist_ok=True)
            name = re.sub(r"\W+", "-", f"{finding['kind']} {case.seed}".lower())
            (options.save / f"{name}.toml").write_text(finding["model"], encoding="utf-8")
        else:
            print(f"\n{finding['model']}", flush=True)
    print(tally)
    _keep(tally, options)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
