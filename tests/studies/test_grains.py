import numpy as np
import pytest

from paper_repro.studies.grains import voronoi_cells, voronoi_grains


@pytest.mark.parametrize("count", [1, 2, 300])
def test_the_cells_tile_the_square(count):
    cells = [cell @ [1, 1j] for cell in voronoi_cells(np.random.default_rng(1).random((count, 2)))]
    areas = [abs((z.conj() * np.roll(z, -1)).imag.sum()) / 2 for z in cells]
    assert len(cells) == count
    assert sum(areas) == pytest.approx(1, abs=1e-11)
    assert abs(np.concatenate(cells).view(float) - 0.5).max() == pytest.approx(0.5, abs=1e-11)


def test_the_conductivities_spread_evenly_in_their_logarithm():
    sigma = [grain.sigma for grain in voronoi_grains(500)[1:]]
    assert np.quantile(np.log(sigma) / np.log(5), [0, 0.5, 1]) == pytest.approx([-1, 0, 1], abs=0.2)
