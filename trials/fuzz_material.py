"""Sound models for fuzz_expressions.py, and what it damages them with."""

import copy
import math

import numpy as np

PATCHES = ["north", "south bay", "o'ahu"]
VALUES = {"e": 0.7, "lambda": [2.0, -1.5, 0.25], "λ": [0.0, 3.0, 1.0], "I": -2.0}
PIECES = [
    *"()[]{},.+-*/^'\"`\\%=<:;#_ \n\0²−λ",
    *["**", "here.", "there.", "fitness", "sum(", "min(", "t", "pi", "N", "P", "m", "q", "z"],
    *["[1]", "[9]", "[north]", "distance", "1e999", "1e-999", "9^9^9", "nan", "0", "/0", "if"],
    *["total(", "total(N, ", "total(seed, ", "other.", "other.z", "other.q", "total", "other"],
    *["seed", "plant", "N.seed", "P.seed", "N.", "there.N.plant", "rain", "luck", "weather[1]"],
    *["(" * 200, "-" * 200, "+N" * 300, "^N" * 200, "import os", "lambda: 1"],
]
ODD = [
    *[None, True, 0, 1, -1, 2, 3, 0.5, 1e308, -1e308, 5e-324, 10**400, math.nan, math.inf, 1j],
    *["", " ", "N", "P", "m", "t", "K", "north", "link", "patch", "linear", "ideal", "myopic"],
    *["discrete", "chain", "1/0", "1/(N - 1)", "there.N", "sum(N)", "K[2]", "sin(t)", "-m", b"x"],
    *[[], [1], [1, 2, 3], [0, 0, 0], ["K", 1, "1/0"], [[1, 2, 3]], [{}], [{"rate": 1}], (1, 2)],
    *[{}, {1: 2}, {"north": 1}, dict.fromkeys(PATCHES, 0.5), {"north->o'ahu": 1}, {1, 2}],
    *["seed", "plant", "pool", "rain", "luck", "weather", "other.z", "total(N, other.z)", "1/seed"],
    *[[{"stage": "seed", "rate": 2}], [{"stage": "plant", "rate": "N"}], [0.5, 0.5]],
    *[{"seed": {"growth": 1, "initial": 1}}, {"sd": 1}, {"values": [1]}, [[1, 2, 3], [1]], -0.9],
    *[np.ones(3), np.ones((3, 3)), np.float32(2), np.int64(1), np.array([True] * 3)],
]
KEYS = ["time", "period", "shared", "fitness", "rule", "from", "to", "loss", "per", "min", "max"]
KEYS += ["scale", "step", "expected", "initial", "moves", "seed", "extinction", "t", "N", "", 7]
KEYS += ["stages", "becomes", "births", "stage", "sites", "death", "links", "growth", "seed.x"]
KEYS += ["mean", "sd", "values", "probabilities", "every", "memory", "synchrony", "luck", "rain"]
LABELS = ["K", "K[2]", "K[north]", "K[", "m", "m[1]", "q", "q[1->2]", "q[a]", "z", "z[3]", "N", 1]
LABELS += ["seed", "rain", "luck", "weather", "weather[1]", "half", "I"]


def plain_model():
    return {
        "time": "continuous",
        "landscape": {"patches": PATCHES},
        "parameters": {**copy.deepcopy(VALUES), "K": [1, 2, 3], "half": "K/2"},
        "species": {
            "N": {
                "growth": "2 - N/K - 0.1*P - z^2",
                "initial": "half",
                "moves": [{"rate": "m", "loss": 0.1}, {"from": "north", "rate": "q*there.K"}],
            },
            "P": {"growth": "sum(N)/3", "initial": 1, "shared": True},
        },
        "traits": {
            "m": {"species": "N", "initial": 0.1, "max": 0.2, "expected": "1/K[1]"},
            "q": {"species": "N", "initial": "0.01*here.K", "per": "link"},
            "z": {"species": "N", "initial": 0, "per": "patch", "scale": "linear", "min": -1},
        },
        "run": {"mutations": 10, "inoculum": 1e-3},
    }


def drivers():
    return {
        "noise": {
            "weather": {"mean": "e", "sd": "half/10", "memory": 0.5, "synchrony": 0.2, "every": 2},
            "luck": {"values": [0.5, "1/K"], "probabilities": ["e", "1 - e"]},
        },
        "series": {"rain": {"values": [[1, 0.5, 0.25], [1, 1, 0.5]], "every": 3}},
    }


def staged_model():
    keys = plain_model() | drivers()
    seed = {"growth": "-1 - total(plant, (z - other.z)^2)", "initial": "half", "death": "2 + z^2"}
    seed["becomes"] = [{"stage": "plant", "rate": "rain/(1 + P)"}]
    seed["moves"] = keys["species"]["N"]["moves"]
    plant = {"growth": "weather - N/K", "initial": 0, "fitness": "-seed"}
    plant["births"] = [{"stage": "seed", "rate": "4*luck"}]
    keys["species"]["N"] = {"stages": {"seed": seed, "plant": plant}}
    return keys


def pooled_model():
    keys = plain_model() | drivers() | {"time": "discrete"}
    keys["landscape"]["links"] = "pool"
    keys["species"]["N"] |= {
        "growth": "luck*exp(weather - z^2)/(1 + total(N, other.m))",
        "moves": [{"rate": "m*rain", "loss": 0.1}, {"from": "north", "rate": 0.2}],
        "sites": "K",
    }
    del keys["traits"]["q"]
    return keys


def sound_model(rng):
    return rng.choice([plain_model, staged_model, pooled_model])()
