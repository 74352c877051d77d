"""No analysis depends on how its function is stated. A constant would change an equation, so none is added to one."""

import numpy as np
import pytest
from restating import BINARY, PLAIN, restatements

import distmoo as dm

BOUNDS = [(-2, 2.1), (-2.2, 2)]
CIRCLE = np.column_stack([np.cos(np.arange(200)), np.sin(np.arange(200))])


def deep(depth, statement):
    """The depth at which boxes are no larger than within the plain bounds."""
    return depth + 14 * (statement.widening > 1)


def roots(statement):
    def equations(X):
        x, y = statement.plain(X).T
        return np.column_stack([x**2 + y**2 - 4, x * y - 1]) * statement.sizes[:2]

    return dm.find_roots(equations, statement.bounds(BOUNDS), vectorized=True)


def complex_roots(statement):
    """Both parts of z have one unit."""
    unit = statement.units[0]
    origin = complex(*statement.origin)

    def g(z):
        z = z / unit - origin
        return statement.sizes[0] * (z - 1) ** 2 * (z**2 + z + 1.25)

    real, imag = (statement.widening * np.transpose(BOUNDS) + statement.origin).T * unit
    found = dm.find_complex_roots(g, tuple(real), tuple(imag))
    return found, found.roots / unit - origin


def circle(statement, **options):
    def H(X):
        return ((statement.plain(X) ** 2).sum(axis=1) - 1) * statement.sizes[0]

    return dm.manifold(H, statement.bounds(BOUNDS), deep(8, statement), vectorized=True, **options)


def rough_circle(statement):
    return circle(statement, smooth=False)


def disc(statement):
    def is_inside(X):
        return (statement.plain(X) ** 2).sum(axis=1) < 1

    # The wide bounds are searched with more points, as the message of an empty covering advises.
    count = 100 if statement.widening > 1 else None
    return dm.cover(is_inside, statement.bounds(BOUNDS), deep(9, statement), count=count, vectorized=True)


def contraction(statement):
    """Its attractor is the unit disc, and its orbits end on the rim."""

    def image(X):
        Z = statement.plain(X)
        return statement.stated(Z[:, ::-1] * (1, -1) / np.linalg.norm(Z, axis=1, keepdims=True) ** 0.7)

    return image


def attractor(statement):
    return dm.attractor(contraction(statement), statement.bounds(BOUNDS), deep(8, statement), vectorized=True)


def cell_map(statement):
    return dm.cell_map(contraction(statement), statement.bounds(BOUNDS), 41, vectorized=True)


def stability(statement):
    """Of x' = −ax(t − τ), with a time unit of its own."""
    second = statement.sizes[0]

    def characteristic(z, parameters):
        gain, delay = statement.plain(parameters) + 2.5
        return statement.sizes[1] * (z * second + gain * np.exp(-delay * z * second))

    return dm.stability_region(
        characteristic, statement.bounds(np.divide(BOUNDS, statement.widening)), 5, count=1
    )


def delay_stability(statement):
    second = statement.sizes[0]

    def system(parameters):
        gain, delay = statement.plain(parameters) + 2.5
        return 0.0, [(-gain / second, delay * second)]

    return dm.delay_stability_region(
        system, statement.bounds(np.divide(BOUNDS, statement.widening)), 5, count=1
    )


def holds(boxes, statement, Z, slack=0.0):
    """Which points lie in the boxes, or within `slack` widths of one."""
    reach = (1 + 2 * slack) * statement.lengths(boxes.radii) + 1e-6
    return (abs(Z[:, None] - statement.plain(boxes.centers)) <= reach).all(axis=2).any(axis=1)


@pytest.mark.parametrize("cover", [roots, circle, rough_circle, disc, attractor, stability, delay_stability])
def test_units_that_are_powers_of_two_give_the_same_boxes(cover):
    statement = BINARY
    result = cover(statement)
    plain = cover(PLAIN)
    assert (result.status, result.n_evaluations) == ("finished", plain.n_evaluations)
    np.testing.assert_allclose(statement.plain(result.boxes.centers), plain.boxes.centers, atol=1e-12)


def test_units_that_are_powers_of_two_give_the_same_roots_and_cells():
    np.testing.assert_allclose(BINARY.plain(roots(BINARY).X), roots(PLAIN).X, atol=1e-12)
    np.testing.assert_allclose(complex_roots(BINARY)[1], complex_roots(PLAIN)[1], atol=1e-6)
    np.testing.assert_array_equal(cell_map(BINARY).image, cell_map(PLAIN).image)


@restatements("constant")
def test_the_roots_are_the_same(statement):
    found = roots(statement)
    x = np.sort(np.roots([1, 0, -4, 0, 1]))
    Z = statement.plain(found.X)
    assert found.status == "finished"
    np.testing.assert_allclose(Z[np.argsort(Z[:, 0])], np.column_stack([x, 1 / x]), atol=1e-5)


@restatements("constant", "order")
def test_the_complex_roots_are_the_same(statement):
    found, z = complex_roots(statement)
    order = np.argsort(z.imag)
    assert found.status == "finished" and found.multiplicities[order].tolist() == [1, 2, 1]
    np.testing.assert_allclose(z[order], [-0.5 - 1j, 1, -0.5 + 1j], atol=1e-3)


@pytest.mark.parametrize("cover", [circle, rough_circle, disc, attractor])
@restatements("constant")
def test_the_coverings_hold_the_same_set(cover, statement):
    region = cover(statement)
    assert region.status == "finished"
    assert holds(region.boxes, statement, CIRCLE, slack=0.5).all()
    assert not holds(region.boxes, statement, 1.9 * CIRCLE).any()


@pytest.mark.parametrize("cover", [stability, delay_stability])
@restatements("constant", "wide")
def test_the_stable_regions_are_the_same(cover, statement):
    region = cover(statement)
    Z = np.random.default_rng(0).uniform(*np.transpose(BOUNDS), (300, 2))
    is_stable = (Z + 2.5).prod(axis=1) < np.pi / 2
    assert region.status == "finished" and holds(region.boxes, statement, Z[is_stable]).all()
    assert ((statement.plain(region.boxes.centers[region.boxes.inner]) + 2.5).prod(axis=1) < np.pi / 2).all()
    assert not holds(region.boxes, statement, Z[(Z > 0.5).all(axis=1)]).any()


@restatements("constant")
def test_the_periodic_cells_are_the_same(statement):
    groups = cell_map(statement).groups
    width = 0.1 * statement.widening
    radii = np.linalg.norm(statement.plain(groups.X), axis=1)
    assert len(radii) and (abs(radii - 1) < 1.5 * width).all()


@restatements()
def test_the_directions_have_the_same_basins(statement):
    def basins(statement):
        def spheres(X):
            Z = statement.plain(X) / statement.widening
            F = np.column_stack([((Z - 1) ** 2).sum(axis=1), ((Z + 1) ** 2).sum(axis=1)])
            return (F + statement.constant) * statement.sizes[:2]

        problem = dm.Problem(spheres, statement.bounds(BOUNDS), objectives=2, vectorized=True)
        return dm.compare_directions(problem, 20, 4, ["lara"]).decision["lara"].transpose(statement.order)

    assert abs(basins(statement) - basins(PLAIN)).sum() < 0.1
