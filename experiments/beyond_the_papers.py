"""Models of our own with known answers: seasons, chaos, local adaptation and drift.

python experiments/beyond_the_papers.py
"""

from reproduction import Paper, edge, ess, model

import evodisp


def values() -> dict[str, float]:
    singular = evodisp.find_ess("local-adaptation").strategies
    low, high = sorted(morph["z"] for morph in singular[0].coalition)
    (centre,) = (one.traits["z"] for one in singular if not one.attracting and not one.at_bound)

    def slower_wins(q: float) -> bool:
        return evodisp.selection_gradient(model("drift", q=q), values=[1]).gradient[0] < 0

    return {
        "seasons-fitness": evodisp.invade(model("seasons", d=0.1), {"d": 0.2}).fitness,
        "seasons-ess": ess("seasons")["d"],
        "chaos-fitness": evodisp.invade("ricker-chaos", {"d": 0.01}).fitness,
        "adaptation-branching": centre,
        "adaptation-point": max(one.traits["z"] for one in singular if one.kind == "branching"),
        "adaptation-low": low,
        "adaptation-high": high,
        "drift-threshold": edge(slower_wins, 0.3, 0.37),
    }


PAPER = Paper("beyond", [], values)

if __name__ == "__main__":
    PAPER.main()
