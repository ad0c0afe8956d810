"""Families of species without stages, whose morphs meet only through their summed densities."""

from random_models.vocabulary import EATEN, GAIN, LOGISTIC, PREY, RICKER, SEASON, family, moving

FAMILIES = {
    "logistic": family(N=moving(LOGISTIC, loss="eps")),
    "source-sink": family(N=moving("net - crowd*N")),
    "allee": family(N=moving("r*(N/A - 1)*(1 - N/K)")),
    "grazed-bistable": family(N=moving("r*(1 - N/K) - s*(N/A)/(1 + (N/A)^2)")),
    "competitors": family(
        "m n", N=moving("r*(1 - (N + alpha*Y)/K)"), Y=moving("s*(1 - (Y + beta*N)/L)", "n")
    ),
    "priority-effect": family(
        N=moving("r*(1 - (N + strong*Y)/K)"), Y=moving("s*(1 - (Y + strong*N)/L)", "q")
    ),
    "food-chain": family(R=PREY, N=moving("e*a*R - d - f*M", loss="eps"), M="e*f*N - dm"),
    "disc": family(R=moving(EATEN, "q"), N=moving("e*a*R/(1 + R/H) - d")),
    "interference": family(
        R="r*(1 - R/K) - a*N/(1 + R/H + N/L)", N=moving("e*a*R/(1 + R/H + N/L) - d")
    ),
    "shared-consumer": family(
        N=moving("r*(1 - N/K) - a*C"), C={"growth": "e*sum(a*N) - dm*(1 + C/H[1])", "shared": True}
    ),
    "shared-mutant": family(
        "z",
        R=moving("r*(1 - R/K) - a*N", "q"),
        N={"growth": "e*sum(a*R*exp(-(z - optimum)^2)) - dm - crowd[1]*N", "shared": True},
    ),
    "crowding-driven": family(N=moving(LOGISTIC, "m*(N/K)^2 * L/(L + there.N)", "eps*N/(H + N)")),
    "fitness-driven": family(
        "speed",
        N={
            "growth": LOGISTIC,
            "moves": [{"rate": f"speed*{GAIN}*there.N/sum(N)"}, {"rate": "q", "loss": "eps"}],
        },
    ),
    "misjudged-fitness": family(
        R=PREY,
        N=moving("e*a*R - d", "m*(1 + tanh(there.fitness - here.fitness))", fitness="R/H"),
    ),
    "local-adaptation": family("z m", N=moving("r*(1 - (z - optimum)^2 - N/K)")),
    "costly-dispersal": family(N=moving("net - eps*m - crowd*N")),
    "per-patch-rate": family(per="patch", N=moving(LOGISTIC, loss="eps")),
    "per-patch-choice": family(
        "z m", per="patch", N=moving("r*(1 - z^2/4 - N/K)", "m*exp(there.z - here.z)")
    ),
    "per-link-rate": family(per="link", N=moving("net - crowd*N", loss="there.eps")),
    "one-way": family(N=moving("net - crowd*N", "m*max(here.level - there.level, 0)", "eps")),
    "coupled-growth": family(N=moving("r*(1 - (N + alpha*N[1] + beta*sum(N)/5)/K)")),
    "every-function": family(
        N=moving(
            "r*(cos(level) - log(1 + N/K) - (N/L)^theta/4 - tanh(N/H)*abs(optimum)/2)",
            "m*min(sqrt(1 + N/K), 1.2) * exp(-abs(sin(there.phase))) * max(level, 0.3)",
        )
    ),
    "seasonal": family(N=moving(f"r*(1 + {SEASON} - N/K)", loss="eps")),
    "seasonal-movement": family(R=PREY, N=moving("e*a*R - d - crowd*N", f"m*(1 + {SEASON})")),
    "ricker": family("p", "discrete", N=moving(RICKER, "p", "eps")),
    "ricker-unstable": family("p", "discrete", N=moving("exp(wild*(1 - N/K))", "p")),
    "beverton-holt": family("p", "discrete", "link", N=moving("R0/(1 + N/K)", "p", "eps")),
    "discrete-crowding": family(
        "p z", "discrete", N=moving("R0*exp(-(z - optimum)^2)/(1 + N/K)", "p*N/(H + N + there.N)")
    ),
    "discrete-competitors": family(
        "p",
        "discrete",
        N=moving("exp(rho*(1 - (N + alpha*Y)/K))", "p"),
        Y=moving("R0/(1 + (Y + beta*N)/L)", "bias"),
    ),
    "discrete-seasonal": family(
        "p", "discrete", N=moving(f"R0*(1 + {SEASON}/2)/(1 + N/K)", "p", "eps")
    ),
}
