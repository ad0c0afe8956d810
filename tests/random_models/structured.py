"""Families with stages, totals, pools, sites, series and noise, mixed with all that is plain."""

from random_models.vocabulary import GAIN, LOGISTIC, PREY, RICKER, SEASON, family, moving

ALIKE = "exp(-((z - other.z)/width)^2)"
MATCH = "exp(-(z - optimum)^2)"


def stage(growth, rate=None, loss=0, *, becomes=None, births=None, **keys):
    """`becomes` and `births` map the stage that they add to onto their rate."""
    table = {"growth": growth} if rate is None else moving(growth, rate, loss)
    for key, rates in (("becomes", becomes), ("births", births)):
        if rates:
            table[key] = [{"stage": name, "rate": each} for name, each in rates.items()]
    return table | keys


def staged(**stages):
    return {"stages": stages}


def insect(crowding="crowd*young", births="b", drift="q", flight="m", ripening="s", **adult):
    """In continuous time."""
    return staged(
        young=stage(f"-dm - {crowding}", drift, becomes={"adult": ripening}),
        adult=stage("-2*d", flight, "eps", births={"young": births}, **adult),
    )


def herb(births="2*R0/(1 + plant/K)", survival="stay", wind="p", sprouting="ripen"):
    """In discrete time."""
    return staged(
        seed=stage(0.8, wind, "eps", becomes={"plant": sprouting}),
        plant=stage(survival, births={"seed": births}),
    )


def discrete(traits="p", per=None, **species):
    return family(traits, "discrete", per, **species)


def pooled(form):
    return form | {"pool": True}


STAGES = {
    "drifting-young": family(N=insect()),
    "three-stages": family(
        "z m",
        N=staged(
            egg=stage("-dm", becomes={"young": "s", "adult": "q"}),
            young=stage("-d - crowd*N", "m", becomes={"adult": f"r*{MATCH}/(1 + adult/K)"}),
            adult=stage("-d", "m/2", "eps", becomes={"young": "q"}, births={"egg": "b"}),
        ),
    ),
    "one-stage": family(N=staged(adult=stage("-d - crowd*N", "m", births={"adult": "r"}))),
    "choosy-adults": family(
        "speed", N=insect(flight=f"q + speed*{GAIN}", fitness="r*(1 - young/K)")
    ),
    "staged-predator": family(R=PREY, N=insect(births="4*e*a*R", drift=None)),
    "staged-prey": family(
        R=insect("crowd*young - a*N", flight="q"), N=moving("e*a*young - d - f*N")
    ),
    "staged-competitors": family(
        "m n",
        N=insect("crowd*(young + alpha*Y.young)"),
        Y=insect("f*(young + beta*N.young)", flight="n"),
    ),
    "shared-stages": family(
        "z",
        R=moving("r*(1 - R/K) - a*adult", "q"),
        N=staged(
            young=stage("-dm - crowd[1]*young", becomes={"adult": "s[1]"}),
            adult=stage("-d[1] - f[1]*N", births={"young": f"e*sum(a*R*{MATCH})"}),
        )
        | {"shared": True},
    ),
    "per-link-stages": family(per="link", N=insect(drift="m/2")),
    "per-patch-ripening": family(
        "z m", per="patch", N=insect(ripening="s*exp(z)", births="b*exp(-z^2)")
    ),
    "seasonal-births": family(N=insect(births=f"b*(1 + {SEASON})")),
    "perennial": discrete(N=herb()),
    "annual": discrete(N=herb("3*R0/(1 + N/K)", survival=0)),
    "seed-bank": discrete(
        "z p",
        N=staged(
            seed=stage(0.9, "p", becomes={"young": "ripen/(1 + exp(z))", "plant": "bias"}),
            young=stage("1/(1 + N/K)", "bias", becomes={"plant": "ripen"}),
            plant=stage(
                "stay", "p*seed/(H + seed)", births={"seed": "R0/(1 + N/L)", "young": "level"}
            ),
        ),
    ),
    "grazed-seeds": discrete(
        R=herb(survival="stay/(1 + N/L)", wind="bias"),
        N=moving("R0*(0.5 + plant/(H + plant))/(1 + N/K)", "p"),
    ),
    "seasonal-seeds": discrete(N=herb(sprouting=f"ripen*(1 + {SEASON}/3)")),
}

TOTALS = {
    "niches": family("z m", N=moving(f"r*({MATCH} - total(N, {ALIKE})/K)")),
    "size-contest": family(
        "z m", N=moving("r*(1 - z^2/2 - total(N, 2/(1 + exp(2*(z - other.z))))/K)", loss="eps")
    ),
    "arms-race": family(
        "z y m",
        N=moving("r*(1 - z^2/4 - N/K) - total(Y, a*exp(-(z - other.y)^2))"),
        Y=moving("e*total(N, a*exp(-(other.z - y)^2)) - d - f*Y", "q"),
    ),
    "evolving-attack": family(
        "z m",
        R="r*(1 - R/K) - a*total(N, exp(other.z))",
        N=moving("e*a*exp(z)*R - d*(1 + z^2) - f*N"),
    ),
    "fleeing-rivals": family(
        "z m",
        N=moving(
            f"r*({MATCH} - N/K)", f"m*(K + total(N, {ALIKE}))/(K + total(there.N, {ALIKE}))", "eps"
        ),
    ),
    "fitness-with-totals": family(
        "z speed", N=moving(f"r*({MATCH} - total(N, {ALIKE})/K)", f"q + speed*{GAIN}")
    ),
    "per-patch-niches": family(
        "z m",
        per="patch",
        N=moving(f"r*({MATCH} - total(N, {ALIKE})/K - total(N[1], other.z[1]^2)/L/9)"),
    ),
    "crowded-links": family(per="link", N=moving(LOGISTIC, "m", "eps*tanh(total(N, other.m)/r/K)")),
    "shared-rival": family(
        "z y m",
        N=moving(f"r*({MATCH} - N/K) - total(Y, a*exp(-(z - other.y)^2))"),
        Y={"growth": "e*sum(total(N, a*exp(-other.z^2 - y^2))) - dm - crowd[1]*Y", "shared": True},
    ),
    "nested-totals": family(
        "z y m",
        N=moving("r*(1 - z^2/4 - N/K) - total(Y, a/(1 + total(N, exp(other.z - other.y))/H))"),
        Y=moving("s*(1 - y^2/4 - Y/L)", "q"),
    ),
    "cannibals": family(
        "z m",
        N=insect(
            f"crowd*young - f*total(adult, {ALIKE})", f"b*{MATCH}/(1 + total(N, other.z^2)/K)"
        ),
    ),
    "discrete-niches": discrete("z p", N=moving(f"R0*{MATCH}/(1 + total(N, {ALIKE})/K)", "p")),
    "shading": discrete(
        "z p", N=herb(f"2*R0*{MATCH}", sprouting="ripen/(1 + total(plant, exp(other.z - z))/K)")
    ),
}

POOLS = {
    "pool": pooled(family(N=moving("net - crowd*N", loss="eps"))),
    "pool-crowding": pooled(
        family(N=moving(LOGISTIC, "m*exp(-fitness/r)*N/(H + N)", "eps*sum(N)/(L + sum(N))"))
    ),
    "pool-of-stages": pooled(family(per="patch", N=insect())),
    "pool-of-rivals": pooled(
        family(
            "z m n",
            N=moving(f"r*({MATCH} - (total(N, {ALIKE}) + alpha*Y)/K)", loss="eps"),
            Y=moving("s*(1 - (Y + beta*total(N, exp(-other.z^2)))/L)", "n"),
        )
    ),
    "pool-of-seeds": pooled(discrete(N=herb(wind="6*p"))),
    "pool-in-seasons": pooled(discrete(N=moving(f"{RICKER}*(1 + {SEASON}/2)", "6*p", "eps"))),
}

SITES = {
    "lottery": discrete(N=moving("R0", "p", "eps", sites="K")),
    "lottery-links": discrete(per="link", N=moving("R0/(1 + N/L)", "p", "eps", sites="K")),
    "lottery-pool": pooled(discrete("z p", N=moving(f"R0*{MATCH}", "6*p", "eps", sites="K"))),
    "built-sites": discrete(
        "z p",
        N=moving(f"{MATCH}/(1 + total(N, {ALIKE})/L)", "p", sites="K + total(N, tanh(other.z))/9"),
    ),
    "lottery-rivals": discrete(
        N=moving("R0/(1 + Y/L)", "p*Y/(H + Y)", "eps", sites="K/(1 + alpha*Y/L)"),
        Y=moving("R0/(1 + (Y + beta*N)/L)", "bias"),
    ),
    "seasonal-sites": pooled(discrete(N=moving("R0", "6*p", "eps", sites=f"K*(1 + {SEASON})"))),
}

DRIVERS = {
    "rainfall": family(N=moving("r*(rain - N/K)", "m*there.rain")),
    "rain-on-seeds": pooled(discrete(N=herb("2*R0*rain/(1 + plant/K)", wind="3*p*rain"))),
    "rain-on-sites": discrete("z p", N=moving("exp(-(z - rain + 1)^2)", "p", sites="K*rain")),
    "noisy-stages": family(
        "z m", N=insect(f"crowd*total(young, {ALIKE})", "b*exp(weather)", flight="m*there.luck")
    ),
    "noisy-seeds": discrete(N=herb("2*R0*rain*exp(weather)/(1 + plant/K)", "stay*luck")),
    "noisy-sites": pooled(discrete(N=moving("luck", "6*p", "eps", sites="K*exp(weather)"))),
}

STRUCTURED = STAGES | TOTALS | POOLS | SITES | DRIVERS
