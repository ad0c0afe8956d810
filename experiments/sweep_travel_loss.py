"""Sweep travel loss from 0 to 0.9, and recover the line of DeAngelis et al. (2011).

On the system of their table 1, the return rate that no mutant can invade is 0.0044 (1 - eps).
The line is fitted here to the endpoints of evolution alone.

    python experiments/sweep_travel_loss.py [FILE]
"""

import sys

import numpy as np

import evodisp

PUBLISHED = 0.0044


def main(output: str | None = None) -> None:
    run = evodisp.evolve(
        "travel-loss",
        vary={"eps": np.arange(10) / 10},
        replicates=20,
        seed=1,
        output=output,
        resume=output is not None,
    )
    table = run.compare().to_frame()
    points = table.groupby("eps").agg(
        lowest=("effective", "min"),
        highest=("effective", "max"),
        theory=("theory", "first"),
        at_ess=("verdict", lambda verdicts: f"{(verdicts == 'at_ess').sum()} of {len(verdicts)}"),
    )
    print(points.to_string(float_format="{:.9f}".format))

    slope, intercept = np.polyfit(table["eps"], table["effective"], 1)
    worst = (table["effective"] / (PUBLISHED * (1 - table["eps"])) - 1).abs().max()
    print(f"\nfitted:    m21 = {intercept:.9f} (1 - {-slope / intercept:.7f} eps)")
    print(f"published: m21 = {PUBLISHED} (1 - eps)")
    print(f"largest relative distance of {len(table)} endpoints from that line: {worst:.1e}")


if __name__ == "__main__":
    main(*sys.argv[1:])
