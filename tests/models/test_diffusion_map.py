import numpy as np
import pytest
import torch
from scipy import linalg
from scipy.spatial.distance import cdist

from keynet.errors import KeynetError
from keynet.models.izmirli.diffusion_map import DiffusionMap


def fitted(points, dimensions=3, width_scale=1.0):
    diffusion = DiffusionMap(points.shape[1], dimensions)
    diffusion.fit(points, width_scale)
    return diffusion


def cloud(seed, count=60):
    return torch.rand(count, 5, generator=torch.Generator().manual_seed(seed))


def kernel_of(diffusion, points):
    return np.exp(-cdist(points, diffusion.landmarks, "sqeuclidean") / float(diffusion.width) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_training_point_lands_on_its_coordinates_in_the_generalised_eigenproblem(seed):
    points = cloud(seed)
    diffusion = fitted(points)
    kernel = kernel_of(diffusion, points)
    values, vectors = linalg.eigh(kernel, np.diag(kernel.sum(1)))
    expected = (values * vectors)[:, [-2, -3, -4]] * np.sqrt(kernel.sum())
    found = diffusion(points).numpy()
    np.testing.assert_allclose(found * np.sign((found * expected).sum(0)), expected, atol=1e-4)


def test_a_new_point_is_the_kernel_weighted_mean_of_the_eigenvectors():
    diffusion, new = fitted(cloud(0)), cloud(1, count=7)
    weights = kernel_of(diffusion, new)
    expected = [np.average(diffusion.eigenvectors, axis=0, weights=own) for own in weights]
    np.testing.assert_allclose(diffusion(new), expected, atol=1e-4)


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_the_width_is_halfway_between_the_asymptotes(scale, copies):
    points = scale * cloud(0).repeat(copies, 1)
    narrowest, widest = len(points) * copies, len(points) ** 2
    assert kernel_of(fitted(points), points).sum() == pytest.approx(np.sqrt(narrowest * widest), rel=1e-3)


def test_a_point_far_from_every_landmark_has_a_place():
    assert fitted(cloud(0))(torch.full((1, 5), 1e3)).isfinite().all()


def test_a_graph_in_two_pieces_gives_the_direction_that_parts_them():
    points = torch.cat([cloud(0, count=20), cloud(1, count=20) + 50])
    first = fitted(points)(points)[:, 0]
    assert (first[:20, None] * first[20:] < -0.5).all()


def test_too_few_different_points_are_named():
    with pytest.raises(KeynetError, match="needs 4 tonal fragments that differ; there are 2"):
        fitted(cloud(0, count=2).repeat(10, 1))
