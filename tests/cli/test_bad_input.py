"""Bad input gives status 2 and one message with the place and the cause, and changes no file."""

from pathlib import Path

import h5py
import pytest

from evodisp import init_model

ON_A_MODEL = [
    "run",
    "ess",
    "ess --vary eps=0.1:0.5 -o f.png",
    "equilibrium",
    "invade --mutant m21=0.01",
    "simulate --until 1",
    "stability --vary eps=0:1",
    "pip -o f.png",
    "export -o m.ode",
]
ON_A_RUN = ["compare", "show", "plot -o f.png", "report -o r.html", "export -o t.csv"]
GROWTH = "c*f*P - dm"


def edit_model(old, new):
    path = init_model("travel-loss", output="m.toml")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("growth =", "grwoth =", "species.R.grwoth", "Did you mean growth?"),
        (GROWTH, "c*f*P - dn", "species.M.growth", "dn"),
        ("[0.005, 0.006]", "[0.005, 0.006, 1]", "parameters.a", "length 3, but needs 2"),
        ("m12 = 0.01", "m12 = -0.01", "species.P.moves[1].rate", "negative"),
        ('loss = "eps"', "loss = 15", "species.P.moves[1].loss", "write 0.15"),
        ("r = 3.0", "r = nan", "parameters.r", "finite"),
        ("to = 2", "to = 3", "species.P.moves[1].to", "3"),
        (GROWTH, "__import__('os').mkdir('x')", "species.M.growth", "__import__"),
        (GROWTH, "P if P else dm", "species.M.growth", "if"),
        ("r = 3.0", "r = 3,0", "line ", "Decimals take a point"),
        ("patches = 2", "patches = 100000", "landscape.links", "limit"),
        (GROWTH, "9^9^9", "species.M.growth", "too large"),
        pytest.param(GROWTH, "(" * 10_000 + "P" + ")" * 10_000, "M.growth", "deep", id="brackets"),
    ],
)
def test_a_fault_in_a_model_file_is_named_with_its_key(refusal, old, new, place, cause):
    edit_model(old, new)
    message = refusal("run m.toml --json")
    assert message.startswith("m.toml, ")
    assert place in message and cause in message


@pytest.mark.parametrize("command", ON_A_MODEL)
def test_every_command_on_a_model_checks_the_model_and_what_is_set(refusal, command):
    assert "Did you mean travel-loss?" in refusal(f"{command} travel-los")
    assert "Did you mean eps?" in refusal(f"{command} travel-loss --set epsilon=0.1")
    assert "outside 0 to 1" in refusal(f"{command} travel-loss --set eps=15")


@pytest.mark.parametrize("command", ON_A_RUN)
def test_every_command_on_a_run_refuses_a_file_that_is_not_one(refusal, stored, command):
    Path("text.h5").write_text("title = 1")
    Path("empty.h5").touch()
    Path("cut.h5").write_bytes(Path(stored).read_bytes()[:5000])
    with h5py.File("other.h5", "w") as file:
        file["x"] = [1]
    for name in ("text.h5", "empty.h5", "cut.h5", "other.h5", "missing.h5", "."):
        assert refusal(f"{command} {name}").startswith(f"{name}: ")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run travel-loss", "--resume"),
        ("run travel-loss --resume --set eps=0.3", "eps"),
        ("run travel-loss.h5 -o x.h5", "HDF5"),
        ("run travel-loss.toml -o travel-loss.toml --overwrite", "End it in .h5"),
        ("run travel-loss -o nowhere/x.h5", "does not exist"),
        ("run travel-loss -o x.h5 --mutations many", "'many' is not a whole number"),
        ("run travel-loss -o x.h5 --replicates 0", "replicates"),
        ("run travel-loss -o x.h5 --vary eps=0:2:3", "at eps = 2"),
        ("run travel-loss -o x.h5 --vary eps=0:1", "COUNT"),
        ("run ideal-animals", "no trait"),
        ("ess travel-loss --set eps", "NAME=VALUE"),
        ("ess travel-loss --set eps=nan", "nan"),
        ("ess travel-loss --set eps=0 --set eps=1", "twice"),
        ("ess travel-loss --sett eps=0", "--sett"),
        ("invade travel-loss", "--mutant"),
        ("invade travel-loss --mutant eps=0.1", "It is a parameter"),
        ("invade travel-loss --mutant m21=-1", "outside 0 to 1"),
        ("simulate travel-loss --until nan", "finite"),
        ("stability travel-loss --vary eps=0.5", "LO:HI"),
        ("stability travel-loss --vary eps=0.5:0.1", "upwards"),
        ("ess travel-loss --morphs 2", "Add --vary"),
        ("ess travel-loss --vary eps=0.1:0.5:9", "LO:HI"),
        ("ess travel-loss --vary eps=0.1:0.5 -o f.jpg", ".png"),
        ("pip travel-loss -o f.jpg", ".png"),
        ("plot travel-loss.h5 -o f.png --kind tre", "Did you mean tree?"),
        ("plot travel-loss.h5 -o f.png --replicate 3", "0 to 2"),
        ("export travel-loss.h5 -o t.csv --set eps=0.3", "--set"),
        ("init travel-loss", "--overwrite"),
        ("rnu travel-loss", "No such command"),
    ],
)
def test_a_fault_on_the_command_line_is_refused_with_its_cause(refusal, stored, line, cause):
    init_model("travel-loss")
    assert cause in refusal(line)


@pytest.mark.parametrize("command", ["ess", "stability", "pip -o f.png"])
def test_a_second_range_is_refused_where_only_one_is_followed(refusal, command):
    message = refusal(f"{command} travel-loss --vary eps=0.1:0.2 --vary=m21=0.001:0.01")
    assert message.startswith("--vary is given 2 times") and command.split()[0] in message


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("init drift -o a.toml --output b.toml", "--output is given 2 times"),
        (
            "run travel-loss --mutations 1 --replicates 1 --set eps=0 --vary eps=0.1",
            "eps is both set",
        ),
        ("equilibrium travel-loss --set eps=0.1 --set m21=0.01 --json --json", None),
    ],
)
def test_an_option_that_another_overrules_gives_a_warning(cli, line, warning):
    status, _, err = cli(line)
    assert status == 0 and (warning in err if warning else not err)
