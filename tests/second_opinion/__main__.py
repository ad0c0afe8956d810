"""Check evodisp's verdicts on random models: python -m tests.second_opinion --models 2000."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import evodisp

from .families import FAMILIES, GROUPS, family_of
from .survey import Tally, examine


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.second_opinion", description=__doc__)
    parser.add_argument("--models", type=int, default=2000, help="how many models (2000)")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first (0)")
    parser.add_argument("--group", choices=GROUPS, default="plain", help="of families (plain)")
    parser.add_argument("--family", choices=FAMILIES, help="draw them all from this family")
    options = parser.parse_args()
    if options.models < 1 or options.first < 0:
        parser.error("--models must be 1 or more, and --first 0 or more")

    print(f"evodisp {evodisp.__version__} from {Path(evodisp.__file__).parent}")
    tallies = defaultdict(Tally)
    for seed in range(options.first, options.first + options.models):
        family = options.family or family_of(seed, options.group)
        try:
            tally = examine(family, seed)
        except Exception as error:
            error.add_note(f"To repeat: --family {family} --first {seed} --models 1")
            raise
        for line in tally.contradictions:
            print(f"CONTRADICTED {line}", flush=True)
        for line in tally.unchecked:
            print(f"UNCHECKED {line}", flush=True)
        if tally.verdicts["unresolved"]:
            print(f"UNRESOLVED {family}, seed {seed}", flush=True)
        tallies[family] += tally

    total = sum(tallies.values(), Tally())
    for family, tally in (tallies | {"all": total}).items():
        print(f"\n{family}: {tally}")
    return 0 if total.passes else 1


if __name__ == "__main__":
    sys.exit(main())
