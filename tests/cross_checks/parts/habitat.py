"""The patches, their links, and what each is like to live in."""


def landscape(draft, draw):
    count = draft.patches
    draft.table("landscape")["patches"] = count
    if count == 1:
        return
    shapes = {"chain": 4, "pool": 3, "one way": 1.2}
    if count > 2:
        shapes |= {"ring": 2, "two parts": 1.2} | ({"all": 2} if count <= 12 else {})
    shape = draw.one_of("links", shapes)
    onward = [[str(patch), str(patch + 1)] for patch in range(1, count)]
    kept = onward[: count // 2] + onward[count // 2 + 1 :]
    written_out = {"one way": onward, "two parts": kept + [link[::-1] for link in kept]}
    draft.table("landscape")["links"] = written_out.get(shape, shape)
    most_links = {"pool": 1, "one way": 1, "all": count - 1}
    draft.most_links = most_links.get(shape, min(2, count - 1))


def quality(draft, draw):
    """Fecundity `r` and capacity `K`. High fecundity makes cycles and chaos in discrete time."""
    ranges = (
        {(1.5, 5): 6, (5, 12): 1, (12, 30): 2, (14, 17): 1} if draft.discrete else {(0.7, 3): 1}
    )
    low, high = draw.one_of("fecundity", ranges)
    fecundity = draw.numbers("r", low, high, draft.patches)
    capacity = draw.numbers("K", 0.4, 4, draft.patches)
    draft.parameters(
        r=fecundity if draft.patches > 1 and draw.chance("r differs", 0.4) else fecundity[0],
        K=capacity if draft.patches > 1 and draw.chance("K differs", 0.7) else capacity[0],
    )
    draft.fecundity.append("r")


def bad_patch(draft, draw):
    """One patch is a sink, is barren, or kills nearly all who enter."""
    if draft.patches == 1 or not draw.chance("bad patch", 0.22):
        return
    badness = draw.one_of("badness", ["sink", "barren", "lethal"])
    place = draw.one_of("bad place", [draft.patches - 1, 0])
    here = [float(patch == place) for patch in range(draft.patches)]
    if badness == "barren":
        draft.parameters(fertile=[1 - one for one in here])
        draft.fecundity.append("fertile")
    else:
        draft.parameters(harm=[one * (2 if badness == "sink" else 40) for one in here])
        draft.hazards.append("harm")


def allee_effect(draft, draw):
    if draw.chance("Allee effect", 0.14):
        draft.parameters(A=draw.number("A", 0.02, 0.5))
        draft.fecundity.append(draw.one_of("Allee form", ["N/(A + N)", "min(1, N/A)"]))


def threshold(draft, draw):
    """A corner in the effect of density."""
    if draw.chance("threshold", 0.1):
        draft.parameters(limit=draw.number("limit", 0.2, 2))
        forms = ["max(0, N - limit)", "0.3*abs(N - limit)", "N*limit/(0.1 + N^2)"]
        draft.hazards.append(draw.one_of("threshold form", forms))
