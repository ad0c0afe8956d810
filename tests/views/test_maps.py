import numpy as np
import pytest
from drawn import labelled, legend, notes, points
from matplotlib.patches import FancyArrowPatch
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist
from small import diffusing

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._theory.ecology.flows import flows_of
from evodisp._views.figures.landscape.positions import positions


def flows(model):
    ecology = Ecology(model)
    return flows_of(model, ecology.settle(ecology.founders()), 0)


def logistic(landscape):
    species = {"N": {"growth": "1 - N", "initial": 1, "moves": [{"rate": 0.1}]}}
    return evodisp.build_model(landscape=landscape, species=species)


def test_at_the_ess_of_table_1_the_upper_patch_is_a_source(travel_loss):
    ax = evodisp.plot_map(travel_loss)
    (source,), (even,) = labelled(ax, "source"), labelled(ax, "births = deaths")
    assert source.get_sizes() / even.get_sizes() == pytest.approx(120 / 272.727273)
    assert sorted(notes(ax)) == ["patch 1 120", "patch 2 272.7"]
    # 0.01 x 120 leave patch 1, and 0.00374 x 272.7 leave patch 2.
    assert legend(ax)[-1] == "net flow, 0.18"
    ax.figure.draw_without_rendering()
    (arrow,) = [child for child in ax.get_children() if isinstance(child, FancyArrowPatch)]
    tail, places = arrow.get_path().vertices[0], [source.get_offsets()[0], even.get_offsets()[0]]
    assert np.argmin([np.hypot(*(tail - place)) for place in places]) == 0


def test_patch_2_of_table_b1_is_a_sink():
    values = {"m21": 0.092409525773196, "m31": 0.335468571428571}
    model = evodisp.load_model("travel-loss-three", values=values)
    assert points(evodisp.plot_map(model), "sink") == pytest.approx(positions(model.landscape)[[1]])


def test_balanced_dispersal_has_no_source_sink_or_net_flow(competitors):
    ax = evodisp.plot_map(competitors, species="y")
    assert legend(ax) == ["births = deaths"]
    assert ax.get_xlabel().endswith("no net flow")


def test_dispersal_that_has_evolved_away_leaves_no_source_sink_or_net_flow():
    model = diffusing("1 - N/K", "K", d=1e-9, K=[100, 10])
    ax = evodisp.plot_map(evodisp.evolve(model, seed=1, mutations=300))
    assert legend(ax) == ["births = deaths"]
    assert ax.get_xlabel().endswith("no net flow")


@pytest.mark.parametrize("pace", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("d", "roles"), [(1e-4, [1, -1]), (1e-10, [0, 0])])
def test_a_flow_is_weighed_against_growth_in_any_unit_of_time(pace, d, roles):
    found = flows(diffusing("r*(1 - N/K)", "K", d=d * pace, r=pace, K=[1e-7, 1e-8]))
    assert (found.role.tolist(), len(found.net)) == (roles, roles[0])


@pytest.mark.parametrize("patches", [4, 60])
def test_fast_movement_hides_no_source_sink_or_net_flow(patches):
    quality = np.linspace(2, 1, patches)
    model = evodisp.build_model(
        landscape={"patches": patches, "links": "chain"},
        parameters={"r": quality},
        species={"N": {"growth": "r - N", "initial": 1, "moves": [{"rate": 1e6}]}},
    )
    found = flows(model)  # well mixed at the mean of r, so the better half feeds the worse
    assert found.role.tolist() == np.sign(quality - 1.5).tolist()
    assert found.net == pytest.approx(np.cumsum(1.5 * (quality - 1.5))[:-1], rel=1e-2)


@pytest.mark.parametrize("pace", [0.01, 1, 1e4])
@pytest.mark.parametrize(("error", "roles"), [(5e-4, [0, 0]), (0.02, [1, -1])])
def test_rates_that_are_nearly_ideal_free_look_balanced_however_fast(pace, error, roles):
    found = flows(diffusing("1 - N/K", "K", rate="d*c/K", d=pace, K=[3, 1], c=[1 + error, 1]))
    assert (found.role.tolist(), len(found.net)) == (roles, roles[0])


@pytest.mark.parametrize("forcing", [{}, {"period": "2*pi"}])
def test_animals_that_only_move_along_a_chain_have_no_net_flow(forcing):
    rate = "a*(1 + abs(sin(t + a)))" if forcing else "a"
    model = evodisp.build_model(
        landscape={"patches": 3, "links": "chain"},
        parameters={"a": [0.3, 1.1, 0.7]},
        species={"N": {"growth": 0, "initial": 1, "moves": [{"rate": rate}]}},
        **forcing,
    )
    assert len(flows(model).net) == 0


def test_a_trickle_from_a_lake_still_makes_a_sink_of_a_puddle():
    found = flows(diffusing("1 - N/K", "K", d=1e-7, K=[1e6, 1]))
    assert (found.role.tolist(), found.net) == ([0, -1], pytest.approx([0.1], rel=1e-4))


def test_a_patch_that_is_as_good_as_empty_draws_no_flow():
    assert len(flows(diffusing("r - N", 1, d=1e-11, r=[1, -1])).net) == 0


def test_in_discrete_time_the_movers_have_already_multiplied():
    found = flows(evodisp.load_model("ricker"))
    density = np.array([94.85517257, 54.79234802])
    grown = density * np.exp(1 - density / [100, 50])
    assert found.net == pytest.approx([0.1 * (grown[0] - grown[1])])
    assert (found.sources.tolist(), found.role.tolist()) == ([0], [1, -1])


def test_flows_on_a_cycle_are_time_means():
    model = evodisp.build_model(
        period="2*pi",
        landscape={"patches": 2},
        parameters={"r": [1, 0.5]},
        species={
            "N": {"growth": "r + sin(t) - N", "initial": 1, "moves": [{"rate": "0.3 + 0.2*cos(t)"}]}
        },
    )

    def change(t, state):
        n, flow = state[:2], (0.3 + 0.2 * np.cos(t)) * (state[0] - state[1])
        return [*(n * (np.array([1, 0.5]) + np.sin(t) - n) + [-flow, flow]), flow]

    laps = 2 * np.pi * np.array([9, 10])
    moved = solve_ivp(change, (0, laps[1]), [1, 1, 0], t_eval=laps, rtol=1e-9, atol=1e-11).y[2]
    assert flows(model).net == pytest.approx(np.diff(moved) / (2 * np.pi), rel=1e-5)
    assert "mean density" in evodisp.plot_map(model).get_xlabel()


def test_a_map_takes_a_catalog_name():
    assert sorted(notes(evodisp.plot_map("holt-source-sink"))) == ["patch 1 83.33", "patch 2 55.56"]


@pytest.mark.parametrize(
    "landscape",
    [
        {"patches": 3},
        {"patches": 40, "links": "chain"},
        {"patches": 12, "links": "ring"},
        {"patches": 450, "links": "ring"},
    ],
)
def test_without_coordinates_linked_patches_are_near_and_none_hides_another(landscape):
    found = logistic(landscape).landscape
    places = positions(found)
    links = np.hypot(*(places[found.sources] - places[found.targets]).T)
    assert pdist(places).min() > 0.3 * links.max()


def test_a_grid_is_drawn_in_its_rows_and_columns():
    places = positions(logistic({"patches": 6, "links": {"grid": [2, 3]}}).landscape)
    assert places.tolist() == [[0, 0], [1, 0], [2, 0], [0, -1], [1, -1], [2, -1]]


@pytest.mark.parametrize("patches", [2, 3, 5, 12, 23])
def test_the_names_of_patches_keep_clear_of_the_legend_and_the_caption(patches):
    ax = evodisp.plot_map(logistic({"patches": patches}))
    ax.figure.draw_without_rendering()
    inside = [ax.bbox.count_contains(text.get_window_extent().corners()) for text in ax.texts]
    assert inside == [4] * patches


def test_patches_with_coordinates_are_drawn_there(tmp_path):
    (tmp_path / "ponds.csv").write_text("id,x,y\na,10,0\nb,40,5\nc,20,30\n")
    table = {"file": str(tmp_path / "ponds.csv"), "x": "x", "y": "y"}
    ax = evodisp.plot_map(logistic({"patches": table}))
    assert points(ax, "births = deaths").tolist() == [[10, 0], [40, 5], [20, 30]]


def test_a_map_says_when_it_leaves_flows_out(many_traits):
    assert "the 33 largest of 253 net flows" in evodisp.plot_map(many_traits).get_xlabel()


@pytest.mark.parametrize(("b", "c", "fate"), [(-1, 3, "dies out"), (1, -3, "without bound")])
def test_a_population_that_only_creeps_is_not_drawn_as_if_at_rest(b, c, fate):
    creeping = diffusing("a + b*N^c", [1, 0.9], a=0, b=b, c=c)
    assert fate in notes(evodisp.plot_map(creeping))[0]
