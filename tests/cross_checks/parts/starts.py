"""The initial densities: near rest, far from it, or in one patch only."""

from ..rewriting import compartments


def start(draft, draw):
    level = draw.one_of("start", {0.7: 14, 1e-3: 2, 1e-9: 1, 12: 2, 300: 0.5})
    for name, keys in compartments(draft.document).items():
        own = level if name.startswith("N") else 0.3
        if name != "N" and draw.chance(f"{name} starts rare", 0.1):
            own = 1e-8
        spread = draw.one_of(f"spread of {name}", {"even": 5, "uneven": 4, "one patch": 1.3})
        if spread == "even" or draft.patches == 1:
            keys["initial"] = own
        elif spread == "uneven":
            keys["initial"] = draw.numbers(f"start of {name}", own / 3, own * 2, draft.patches)
        else:
            keys["initial"] = [own] + [0] * (draft.patches - 1)
