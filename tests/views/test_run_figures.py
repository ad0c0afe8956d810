from itertools import combinations

import numpy as np
import pytest
from drawn import labelled, legend, lines, notes, points
from matplotlib.figure import Figure

import evodisp
from evodisp import InputError
from evodisp._views.figures.runs.kinds import KINDS

ESS = 0.00374
SPECIALIST = 0.48989795


def test_each_replicate_runs_from_the_founder_to_the_marked_ess(travel_loss):
    ax = evodisp.plot_traits(travel_loss)
    ends = np.array([line[[0, -1]].ravel() for line in lines(ax, "traits")])
    assert ends == pytest.approx(np.tile([0, 0.02, 400, ESS], (3, 1)))
    assert points(ax, "ESS")[:, 1] == pytest.approx(ESS)
    assert legend(ax) == ["ESS, 0.00374"]
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Trait m21", "log")


def test_a_line_steps_at_each_contest(travel_loss):
    (line,) = lines(evodisp.plot_traits(travel_loss, replicate=2), "traits")
    assert line[::2] == pytest.approx(travel_loss.trajectory(2)[["mutation", "m21"]].to_numpy())


def test_a_run_that_is_still_approaching_has_its_ess_marked():
    run = evodisp.evolve("travel-loss", mutations=10, replicates=1)
    assert legend(evodisp.plot_traits(run)) == ["ESS, 0.00374"]
    assert legend(evodisp.plot_endpoints(run)) == ["agreement", "approaching"]


def test_an_ess_of_zero_is_not_drawn_just_below_a_trait_that_is_far_from_it():
    ax = evodisp.plot_traits(evodisp.evolve("holt-logistic", mutations=10, replicates=1))
    assert ax.get_yscale() == "linear"
    assert not points(ax, "ESS")[:, 1].any()


def test_a_branched_run_shows_its_two_morphs_and_not_their_mean(branching):
    ax = evodisp.plot_traits(branching)
    (line,) = lines(ax, "traits")
    both = [-SPECIALIST, SPECIALIST]
    assert np.unique(line[line[:, 0] == 3000, 1]) == pytest.approx(both, abs=1e-3)
    assert np.unique(points(ax, "final coalition")[:, 1]) == pytest.approx(both)
    assert not any("ESS" in entry for entry in legend(ax))


def test_a_thousand_replicates_are_all_drawn_faintly():
    model = evodisp.load_model("travel-loss", values={"m21": 0.004})
    ax = evodisp.plot_traits(evodisp.evolve(model, mutations=100, replicates=1000, workers=1))
    assert len(lines(ax, "traits")) == 1000
    assert labelled(ax, "traits")[0].get_alpha() < 0.2
    assert legend(ax) == ["ESS, 0.00374"]


def test_a_figure_says_when_it_shows_a_sample_of_the_replicates(travel_loss, monkeypatch):
    monkeypatch.setattr("evodisp._views.figures.runs.invasions.traits._MOST_LINES", 2)
    ax = evodisp.plot_traits(travel_loss)
    assert len(lines(ax, "traits")) == 2
    assert ax.get_xlabel().endswith("2 of 3 replicates")


def test_five_hundred_components_have_one_entry_and_can_be_picked_out(many_traits):
    ax = evodisp.plot_traits(many_traits)
    assert len(lines(ax, "traits")) == 506
    assert legend(ax) == ["506 components", "ESS"]
    assert len(points(evodisp.plot_endpoints(many_traits), "approaching")) == 506
    assert evodisp.plot_traits(many_traits, trait="m[2->1]").get_ylabel() == "Trait m[2->1]"


def test_the_distance_to_the_ess_vanishes_and_that_to_the_ifd_does_not(travel_loss):
    ax = evodisp.plot_distance(travel_loss, replicate=0)
    (to_ess,), (to_ifd,) = lines(ax, "to the ESS"), lines(ax, "to an ideal free distribution")
    assert to_ess[0, 1] == pytest.approx(0.02 / ESS - 1)
    assert to_ess[-1, 1] < 1e-9
    assert to_ifd[-1, 1] > 1e-3
    assert ax.get_yscale() == "log"


def test_after_branching_the_distance_is_to_the_coalition(branching):
    (line,) = lines(evodisp.plot_distance(branching), "to the final coalition")
    (end,) = branching.compare().to_dict()["replicates"]
    assert line[0, 1] > 1
    assert line[-1, 1] == pytest.approx(end["distance"])
    assert line[-1, 1] < 1e-3


def test_a_mixture_at_the_ess_is_a_split_and_only_disruptive_selection_a_branching(
    travel_loss, branching
):
    mixture, branched = evodisp.plot_tree(travel_loss), evodisp.plot_tree(branching)
    assert "branching" not in legend(mixture)
    assert points(mixture, "split")[:, 0].tolist() == [travel_loss.lineage().birth.max()]
    assert len(points(branched, "branching")) == 1
    assert sorted(points(branched, "alive")[:, 1]) == sorted(branching.community().z)


def test_each_evolving_species_has_its_own_tree_shares_and_colour(competitors):
    tree = evodisp.plot_tree(competitors)
    assert [tick.get_text() for tick in tree.get_yticklabels()] == ["x", "y"]
    assert evodisp.plot_shares(competitors, trait="y21").get_ylabel() == "Share of y"
    assert legend(evodisp.plot_traits(competitors)) == ["x21", "y21", "ESS"]


def test_the_last_shares_are_those_of_the_community(travel_loss):
    blocks = [p.get_extents() for p in evodisp.plot_shares(travel_loss).collections[0].get_paths()]
    community = travel_loss.community().dropna(subset="m21").sort_values("m21")
    assert [b.height for b in blocks if b.x1 == 400] == pytest.approx(community.share.tolist())
    assert sum(block.width * block.height for block in blocks) == pytest.approx(400)


def test_a_sweep_follows_equation_14(sweep):
    ax = evodisp.plot_sweep(sweep)
    expected = np.array([[eps, 0.0044 * (1 - eps)] for eps in (0, 0.2, 0.5)])
    assert points(ax, "at_ess") == pytest.approx(expected)
    eps, m21 = points(ax, "ESS").T
    assert len(eps) > 100 and m21 == pytest.approx(0.0044 * (1 - eps))
    assert ax.get_xlabel() == "eps"


def test_a_sweep_of_a_trait_s_initial_value_has_theory_for_each_replicate():
    run = evodisp.evolve("travel-loss", vary={"m21": [0.001, 0.01]}, replicates=1)
    theory = points(evodisp.plot_sweep(run), "theory")
    assert theory == pytest.approx(np.array([[0.001, 0.00374], [0.01, 0.00374]]))


def test_a_sweep_s_endpoints_lie_over_the_branches_on_both_sides_of_branching():
    vary = {"m": [0.2, 0.3, 0.8, 1]}
    run = evodisp.evolve("local-adaptation", vary=vary, replicates=1, mutations=1500)
    ax = evodisp.plot_sweep(run)
    spans = [line.get_xdata()[[0, -1]].round(6).tolist() for line in labelled(ax, "ESS")]
    assert spans == [[0.5, 1], [0.2, 0.5], [0.2, 0.5]]
    assert points(ax, "branching point")[[0, -1], 0] == pytest.approx([0.2, 0.5])
    assert np.unique(points(ax, "branched")[:, 1].round(2)).tolist() == [-0.46, -0.4, 0.4, 0.46]


def test_suicide_is_marked_and_the_dead_community_is_not_called_ideal_free(suicide):
    last = suicide.lineage().birth.max()
    ((time, trait),) = points(evodisp.plot_traits(suicide), "extinction")
    assert time == last
    assert 0.5 < trait < 0.9
    (to_ifd,) = lines(evodisp.plot_distance(suicide), "to an ideal free distribution")
    assert np.isnan(to_ifd[-1, 1])
    tree = evodisp.plot_tree(suicide)
    assert last in points(tree, "extinction")[:, 0]
    assert not len(points(tree, "alive"))
    assert "dies out" in notes(evodisp.plot_map(suicide))[0]


def test_the_loss_of_stability_is_marked_at_the_hopf_point():
    # The predator's equilibrium gives way to a cycle below d = (K - 1)/(K + 1) = 1/2.
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={
            "R": {"growth": "1 - R/3 - P/(1 + R)", "initial": 1},
            "P": {"growth": "R/(1 + R) - d", "initial": 1},
        },
        traits={"d": {"species": "P", "initial": 0.55, "min": 0.45}},
    )
    run = evodisp.evolve(model, mutations=20, replicates=1, seed=1)
    ((_, trait),) = points(evodisp.plot_traits(run), "stability lost")
    assert 0.45 <= trait < 0.5


@pytest.mark.parametrize("kind", ["traits", "tree", "shares", "distance", "invasibility", "map"])
def test_a_figure_with_nothing_to_show_says_why(doomed, kind):
    (ax,) = evodisp.plot_run(doomed, kind=kind).axes
    assert notes(ax) == ["From the start the resident dies out"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_figure_draws_on_the_axes_given_and_labels_them(sweep, kind):
    figure = Figure()
    ax = figure.add_subplot()
    run = evodisp.evolve("islands", until=50, replicates=1) if kind == "abundance" else sweep
    assert getattr(evodisp, f"plot_{kind}")(run, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_ylabel() or kind == "map"


@pytest.mark.parametrize("name", ["sweep", "branching", "suicide", "many_traits", "awkward"])
def test_no_words_of_an_overview_overlap_or_leave_the_page(request, name):
    figure = evodisp.plot_run(request.getfixturevalue(name))
    figure.draw_without_rendering()
    words = list(figure.texts)
    for ax in figure.axes:
        assert ax.get_position().width > 0.3
        words += [ax.xaxis.label, ax.yaxis.label, *ax.texts]
        words += ax.get_legend().get_texts() if ax.get_legend() else []
    boxes = {text: text.get_window_extent() for text in words if text.get_text()}
    assert not [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes.values())


def test_the_overview_says_which_replicate_a_panel_shows(travel_loss, sweep):
    titles = [ax.get_title("left") for ax in evodisp.plot_run(travel_loss).axes]
    assert titles == ["(a)", "(b)", "(c)  replicate 0", "(d)  replicate 0"]
    last = evodisp.plot_run(sweep, replicate=1).axes[-1]
    assert last.get_title("left") == "(d)  replicate 1 (eps = 0.2)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "tre"}, "Did you mean tree"),
        ({"kind": "sweep"}, "nothing was varied"),
        ({"kind": "map", "trait": "m21"}, "no trait to choose"),
        ({"kind": "map", "species": "Q"}, "The species are R, P, M"),
        ({"trait": "m12"}, "The traits are m21"),
        ({"replicate": 3}, "numbered 0 to 2"),
    ],
)
def test_a_bad_choice_is_refused_with_the_good_ones(travel_loss, options, message):
    with pytest.raises(InputError, match=message):
        evodisp.plot_run(travel_loss, **options)


@pytest.mark.parametrize("draw", [evodisp.plot_traits, evodisp.plot_map, evodisp.plot_invasibility])
def test_a_title_stands_above_the_legend_and_on_the_page(travel_loss, draw):
    ax = draw(travel_loss)
    title = ax.set_title("Travel loss")
    ax.figure.draw_without_rendering()
    assert title.get_window_extent().y0 >= ax.get_legend().get_window_extent().y1 - 1
    assert title.get_window_extent().y1 <= ax.figure.bbox.y1


def test_a_choice_that_only_a_run_offers_is_refused_for_a_model():
    with pytest.raises(evodisp.InputError, match="a model has no replicates"):
        evodisp.plot_map("travel-loss", replicate=1)
    with pytest.raises(evodisp.InputError, match="this plot is of m21"):
        evodisp.plot_invasibility(evodisp.invasibility("travel-loss", points=5), trait="m12")
