import numpy as np
import pytest
from drawn import legend, lines, points
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

import evodisp
from evodisp import InputError, plot_analysis, plot_invasibility
from evodisp._theory.analyses.invasibility import Invasibility

ESS = 0.00374


def regions_at(ax, residents, mutants):
    """The legend's words for the pixel at each pair."""
    canvas = FigureCanvasAgg(ax.figure)
    ax.figure.set_dpi(150)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    x, y = ax.transData.transform(np.column_stack([residents, mutants])).astype(int).T
    key = {
        tuple(round(255 * part) for part in to_rgb(handle.get_facecolor())): words
        for handle, words in zip(ax.get_legend().legend_handles, legend(ax), strict=True)
        if hasattr(handle, "get_facecolor")
    }
    return np.array([key.get(tuple(pixel), "other") for pixel in image[y, x].tolist()])


@pytest.fixture(scope="module")
def grid():
    # The middle value is the ESS itself, where rounding alone would give the signs.
    return evodisp.invasibility("travel-loss", low=ESS / 4, high=ESS * 4, points=81)


@pytest.mark.parametrize("mutual", [False, True])
def test_the_invasibility_plot_has_the_regions_of_deangelis_figure_3(grid, mutual):
    resident, mutant = np.random.default_rng(1).uniform(-1.3, 1.3, (2, 20_000))
    clear = np.min(np.abs([resident, mutant, (resident - mutant) / 1.5]), axis=0) > 0.05
    resident, mutant = resident[clear], mutant[clear]
    closer = np.where(abs(mutant) < abs(resident), "mutant invades", "mutant fails")
    one_side = "only one invades" if mutual else closer
    expected = np.where(resident * mutant < 0, "each invades the other", one_side)
    ax = plot_invasibility(grid, mutual=mutual)
    assert (regions_at(ax, ESS * np.exp(resident), ESS * np.exp(mutant)) == expected).all()
    assert points(ax, "ESS") == pytest.approx(ESS)


def test_the_neutral_line_at_the_ess_has_no_speckle(grid):
    mutants = grid.values[np.r_[1:36, 45:80]]
    found = regions_at(plot_analysis(grid), np.full(len(mutants), ESS), mutants)
    assert set(found) == {"neutral, within error"}


def test_a_coarse_plot_is_not_ragged_along_the_diagonal():
    ax = plot_invasibility(evodisp.invasibility("travel-loss", low=0.005, high=0.02, points=7))
    residents = np.geomspace(0.0055, 0.018, 200)
    assert set(regions_at(ax, residents, residents * 1.04)) == {"mutant fails"}
    assert set(regions_at(ax, residents, residents / 1.04)) == {"mutant invades"}
    assert "neutral, within error" not in legend(ax)


def made_up(fitness):
    values = np.linspace(-1, 1, 12)
    table = fitness(values[:, None], values)
    return plot_invasibility(
        Invasibility("z", "linear", values, table, np.sign(table), [], 0 * table)
    )


def test_a_border_lies_where_fitness_is_zero_and_not_on_the_edge_of_a_cell():
    ax = made_up(lambda resident, mutant: (mutant - resident) * (-2 * resident - mutant))
    residents = np.linspace(0.1, 0.45, 50)
    assert set(regions_at(ax, residents, -2 * residents + 0.03)) == {"each invades the other"}
    assert set(regions_at(ax, residents, -2 * residents - 0.03)) == {"mutant fails"}


def test_where_selection_maximises_something_no_sliver_of_coexistence_is_drawn():
    ax = made_up(lambda resident, mutant: (resident**2 - mutant**2) * np.exp(3 * resident))
    assert "each invades the other" not in legend(ax)


def test_a_lineage_leaves_the_diagonal_where_it_branches(branching):
    ax = plot_invasibility(branching)
    path = points(ax, "lineage")
    assert path[[0, -1]].ravel() == pytest.approx([0.1, 0.1, -0.49, 0.49], abs=1e-3)
    assert points(ax, "repeller") == pytest.approx(0, abs=1e-6)


def test_the_other_traits_of_a_run_are_held_at_their_final_values():
    ax = plot_invasibility(evodisp.evolve("travel-loss-three", replicates=1), trait="m31")
    assert points(ax, "ESS") == pytest.approx(0.335468571428571, rel=1e-5)


def test_a_fitness_landscape_is_drawn_in_order_with_its_resident():
    ax = plot_analysis(evodisp.fitness_landscape("travel-loss", values=[0.03, 0.019, 0.02]))
    assert points(ax, "curve")[0] == pytest.approx([0.019, 7.457219461e-4])
    assert legend(ax) == ["resident, 0.02"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Mutant m21", "Invasion fitness")


def test_a_gradient_shows_which_of_its_zeros_attract():
    ax = plot_analysis(evodisp.selection_gradient("local-adaptation"))
    assert points(ax, "attracts")[:, 0] == pytest.approx([-0.2824, 0.2824], abs=2e-3)
    assert points(ax, "repels") == pytest.approx(0, abs=2e-3)


def test_the_canonical_path_ends_at_the_ess():
    ax = plot_analysis(evodisp.canonical_equation("travel-loss", mutations=10**7))
    assert lines(ax, "traits")[0][[0, -1], 1] == pytest.approx([0.02, ESS], rel=1e-3)


def test_singular_strategies_are_rows_named_by_their_kind():
    ax = plot_analysis(evodisp.find_ess("local-adaptation"))
    kinds = [tick.get_text() for tick in ax.get_yticklabels()]
    found = {(kinds[int(row)], round(abs(value), 2)) for value, row in points(ax, "z")}
    assert found == {("branching point", 0.28), ("its final coalition", 0.49), ("repeller", 0)}


def test_a_time_series_has_a_line_for_each_population():
    series = evodisp.simulate("travel-loss", until=50)
    ax = plot_analysis(series)
    assert legend(ax) == ["R", "P", "M", "patch 1", "patch 2"]
    assert np.array(lines(ax, "P"))[:, :, 1] == pytest.approx(series.densities["P"].T)
    assert plot_analysis(series, species="M").get_ylabel() == "Density of M"


def test_a_branch_is_stable_up_to_its_hopf_point_and_unstable_beyond():
    ax = plot_analysis(evodisp.follow_stability("competitors", "delta_x", 1, 2), species="y")
    ((hopf, _),) = points(ax, "Hopf")
    spans = [sorted(lines(ax, word)[0][[0, -1], 0]) for word in ("stable", "unstable")]
    assert spans == [[1, hopf], [hopf, 2]]
    assert hopf == pytest.approx(1.4298380)


def test_what_is_no_result_is_refused_with_what_is():
    with pytest.raises(InputError, match="found str where the result of an analysis"):
        plot_analysis("travel-loss")
    with pytest.raises(InputError, match=r"invasibility\(model\)"):
        plot_invasibility("travel-loss")


def test_the_evolutionary_diagram_tells_kinds_apart_and_marks_their_changes():
    ax = plot_analysis(evodisp.follow_ess("local-adaptation", "m", 0.1, 0.6, points=11))
    assert points(ax, "branching") == pytest.approx(np.array([[0.5, 0]]), abs=1e-7)
    assert points(ax, "not attracting")[:, 0].max() == pytest.approx(0.125)
    assert points(ax, "ESS")[:, 1].max() == pytest.approx(0.48989795)
    assert {"branching point", "2 morphs", "attraction, 0.125"} <= set(legend(ax))
