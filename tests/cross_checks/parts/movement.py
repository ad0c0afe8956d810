"""How the focal species moves. In discrete time the fractions that leave sum to 1 at most."""

import math


def _per_link(draft, rate):
    return f"{rate}/{draft.most_links}" if draft.discrete and draft.most_links > 1 else rate


def _has_other_moves(draft, draw):
    return _has_second_way(draft, draw) or _has_drift(draft, draw)


def _has_second_way(draft, draw):
    return draft.most_links and draft.has_room_for_a_trait and draw.chance("second way", 0.25)


def _has_drift(draft, draw):
    return draft.has_links and draw.chance("drift", 0.2)


def dispersal(draft, draw):
    if not draft.most_links:
        return
    if draft.discrete:
        highest = 0.4 if _has_other_moves(draft, draw) else 1
    else:
        highest = draw.one_of("most m", {5: 3, math.inf: 2, 0.3: 1})
    if draft.has_room_for_a_trait:
        draft.trait(draw, "m", draw.one_of("least m", {0: 6, 0.01: 1}), highest)
        if draft.patches <= 3 and draft.most_traits == 1 and draw.chance("m by place", 0.12):
            by_link = draft.has_links and draft.patches == 2 and draw.chance("m by link", 0.5)
            draft.table("traits")["m"]["per"] = "link" if by_link else "patch"
        if draw.chance("cost of being mobile", 0.15):
            by_link = draft.table("traits")["m"].get("per") == "link"
            draft.hazards += [] if by_link else ["0.1*m"]
    else:
        draft.parameters(m=draw.one_of("m", {draw.number("rate", 0.01, 0.3): 8, 0: 1, 1e-6: 0.5}))
    forms = {"m": 10, "m*N/(K + N)": 1.5, "m*min(1, max(0, N/K - 0.5))": 1}
    if draft.has_links:
        forms["m/(1 + there.N/there.K)"] = 1
    rate = _per_link(draft, draw.one_of("form of dispersal", forms))
    draft.parameters(loss=draw.one_of("loss", {0: 3, draw.number("lost", 0.01, 0.6): 6, 1: 0.2}))
    draft.moves.append({"rate": rate, "loss": "loss"})


def second_way_to_move(draft, draw):
    """If it costs the same as the first, only their sum is under selection."""
    if _has_second_way(draft, draw):
        draft.trait(draw, "flight", 0, 0.4)
        loss = draw.one_of("loss in flight", ["loss", draw.number("lost in flight", 0.01, 0.6)])
        draft.moves.append({"rate": _per_link(draft, "flight"), "loss": loss})


def drift(draft, draw):
    """A current that nobody can resist, out of the first patch or along every link."""
    if _has_drift(draft, draw):
        draft.parameters(current=draw.number("current", 0.02, 0.2))
        source = {"from": "1"} if draw.chance("drift from one patch", 0.7) else {}
        draft.moves.append(source | {"rate": _per_link(draft, "current")})
