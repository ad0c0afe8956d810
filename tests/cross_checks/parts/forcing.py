"""Change from outside: seasons, series and noise."""


def seasons(draft, draw):
    if not draw.chance("seasons", 0.14 if draft.patches < 30 else 0.3):
        return
    period = draw.one_of("period", [2, 3, 12, 40] if draft.discrete else [1, 5, 20, 60])
    phases = draw.numbers("phase", 0, 6, draft.patches)
    draft.document["period"] = period
    draft.parameters(
        swing=draw.one_of("swing", [0.3, 0.7, 1]),
        phase=phases if draw.chance("phases differ", 0.6) else 0,
    )
    wave = f"cos(2*pi*t/{period} + phase)"
    forms = {f"(1 + swing*{wave})": 3, f"(1 - swing + 3*swing*max(0, {wave}))": 1}
    draft.fecundity.append(draw.one_of("form of seasons", forms))


def series(draft, draw):
    if "period" in draft.document or not draw.chance("series", 0.07):
        return
    length = draw.one_of("length of series", {2: 2, 5: 3, 30: 2, 200: 1})
    width = draft.patches if draft.patches <= 6 and draw.chance("series differs", 0.7) else 1
    columns = [draw.numbers(f"rain {patch}", 0.25, 2.5, length) for patch in range(width)]
    rows = [list(row) for row in zip(*columns, strict=True)] if width > 1 else columns[0]
    draft.table("series")["rain"] = {"values": rows, "every": draw.one_of("rain lasts", [1, 3])}
    draft.fecundity.append("rain")


def weather(draft, draw):
    if not draw.chance("weather", 0.16 if draft.discrete else 0.04):
        return
    draft.table("noise")["year"] = {
        "sd": draw.one_of("sd", {0.5: 4, 0.1: 2, 1.2: 2 if draft.discrete else 0}),
        "memory": draw.one_of("memory", {0: 6, 0.6: 2, -0.5: 0.5, 0.999: 0.7}),
        "synchrony": draw.one_of("synchrony", {0: 6, 0.5: 1, 1: 1}),
    }
    draft.fecundity.append("exp(year)")


def catastrophes(draft, draw):
    """Some years destroy most or all of a patch's young."""
    if not draw.chance("catastrophes", 0.1 if draft.discrete else 0.02):
        return
    risk = draw.one_of("risk", {0.1: 4, 0.01: 2, 1e-3: 1, 2e-5: 1})
    draft.table("noise")["spared"] = {
        "values": [draw.one_of("left", {0.2: 2, 1e-4: 1, 0: 2}), 1],
        "probabilities": [risk, 1 - risk],
        "synchrony": draw.one_of("catastrophes strike all", {0: 5, 1: 1}),
    }
    draft.fecundity.append("spared")
