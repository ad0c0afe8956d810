"""Which topic each model of the catalog is listed under."""

from fnmatch import fnmatch

# In the order of the list. A name belongs to the first topic that has a pattern for it.
TOPICS = {
    "Dispersal with losses on the way": ["travel-loss*", "drift"],
    "Passive dispersal": ["holt-*", "ricker", "unbalanced-dispersal"],
    "Balanced dispersal": [
        "allee",
        "balanced-*",
        "beddington-deangelis",
        "beverton-holt",
        "consumer-*",
        "inducible-defence",
        "ricker-balanced",
    ],
    "Movement towards better patches": [
        "adaptive-dispersal",
        "conspecific-*",
        "ideal-*",
        "myopic-*",
        "proportional-*",
        "replicator-*",
    ],
    "Predators and competitors that move": [
        "competitors*",
        "lotka-volterra*",
        "rosenzweig-macarthur*",
    ],
    "Life cycles": ["mayflies", "perennial"],
    "Branching and coevolution": [
        "arms-race",
        "gaussian-competition",
        "local-adaptation",
        "niches",
        "red-queen",
        "soft-selection",
        "virulence",
    ],
    "Seasons, noise and chaos": [
        "catastrophes",
        "chaos",
        "germination",
        "ricker-chaos",
        "seasons",
        "weather",
    ],
    "Kin and drift": ["islands"],
}


def topic_of(name: str) -> str:
    for topic, patterns in TOPICS.items():
        if any(fnmatch(name, pattern) for pattern in patterns):
            return topic
    raise LookupError(f"The catalog's model {name} has no topic. Give it one in {__name__}.")
