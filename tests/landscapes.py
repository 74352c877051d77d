"""Problems whose families are known in closed form. All are vectorised."""

import numpy as np
from scipy.spatial import KDTree

import distmoo as dm

SQUARE = [(-2, 2)] * 2
NOISE = np.random.default_rng(0).normal(0, 0.01, 100_003)


def stated(function, bounds, objectives=2, **options):
    """`function` takes one array for each variable."""
    return dm.Problem(
        lambda X: np.column_stack(function(*X.T)), bounds, objectives, vectorized=True, **options
    )


def turned(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c, -s], [s, c]])


def quadratics(matrices, centres, half_width=3):
    """The problem, and points along the curve between its first two minimisers."""
    A, c = np.array(matrices), np.array(centres, float)

    def objectives(X):
        offsets = X[:, None] - c
        return np.einsum("pki,kij,pkj->pk", offsets, A, offsets)

    w = 1 / (1 + np.exp(np.linspace(-14, 14, 8001)))[:, None, None]
    right = w * (A[0] @ c[0])[:, None] + (1 - w) * (A[1] @ c[1])[:, None]
    curve = np.linalg.solve(w * A[0] + (1 - w) * A[1], right)[:, :, 0]
    return dm.Problem(objectives, [(-half_width, half_width)] * c.shape[1], len(c), vectorized=True), curve


def valleys(first, second):
    """Two narrow quadratic valleys, turned by these angles."""
    matrices = [turned(angle) @ np.diag([1, 100]) @ turned(angle).T for angle in (first, second)]
    return quadratics(matrices, [(-1, -0.3), (1, 0.4)])


def random_quadratics(rng, n, k=2, condition=300):
    rotations = [np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(k)]
    stiffness = [
        condition ** np.append([0, rng.choice([1, rng.random()])], rng.random(n - 2)) for _ in range(k)
    ]
    matrices = [R @ np.diag(s) @ R.T for R, s in zip(rotations, stiffness, strict=True)]
    return quadratics(matrices, rng.uniform(-1.5, 1.5, (k, n)))


WELL_GAPS = (0, 0, 0.03, 0.06, 0.3)


def wells(n):
    """Five slanted segments, which lie behind the front by `WELL_GAPS`."""
    i = np.arange(1, n)

    def objectives(X):
        x = X[:, :1]
        floors = [2 * np.cos(1.3 * i * (j + 1) + j) + 0.5 * np.sin(j + 2 * i) * (x - 0.5) for j in range(5)]
        heights = [
            p + 4 * ((X[:, 1:] - floor) ** 2).sum(axis=1) for p, floor in zip(WELL_GAPS, floors, strict=True)
        ]
        return np.hstack([x**2, (x - 1) ** 2]) + np.min(heights, axis=0)[:, None]

    return dm.Problem(objectives, [(-0.5, 1.5)] + [(-3, 3)] * (n - 1), vectorized=True)


def omni(n):
    """Deb and Tiwari's Omni-test, with 3ⁿ segments on its front."""
    return stated(
        lambda *x: (np.sin(np.pi * np.array(x)).sum(0), np.cos(np.pi * np.array(x)).sum(0)), [(0, 6)] * n
    )


def drug(objectives):
    """The fit of a dose's absorption and elimination, which can be swapped: (a, b, v) fits as (b, a, vb/a) does."""
    times = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24])

    def levels(a, b, v):
        return 100 * a * (np.exp(-b * times) - np.exp(-a * times)) / (v * (a - b))

    @np.errstate(invalid="ignore")
    def errors(X):
        misfits = levels(*X.T[:, :, None]) - data
        return np.sqrt((misfits**2).reshape(len(X), objectives, -1).mean(axis=2))

    data = levels(1.2, 0.2, 30) * (1 + 0.05 * np.random.default_rng(1).normal(size=12))
    rate = dm.Real(0.03, 5, log=True)
    return dm.Problem(errors, [rate, rate, dm.Real(1, 100, log=True)], objectives, vectorized=True)


def disc():
    """f = x within the unit disc, and its Pareto set."""
    angles = np.linspace(np.pi, 1.5 * np.pi, 4001)
    problem = stated(lambda x, y: (x, y, x * x + y * y - 1), [(-1.5, 1.5)] * 2, constraints=1)
    return problem, np.column_stack([np.cos(angles), np.sin(angles)])


def distances(A, B):
    """From each row of A to the nearest of B."""
    return KDTree(B).query(A)[0]


def valley(cost=lambda x, y: y * y, spoil=lambda F: F):
    return stated(lambda x, y: spoil(np.array([x * x, (x - 1) ** 2]) + cost(x, y)), SQUARE)


def with_noise(F):
    """The same at a point, in whichever batch."""
    return F + NOISE[(F + 1e-3 * F[::-1]).view(np.int64) % len(NOISE)]


def in_a_disc(value):
    return valley(lambda x, y: np.where(np.hypot(x - 0.5, y - 0.2) < 0.3, value, y * y))


SPOILED = {
    "rounded": lambda F: F.round(1),
    "noisy": with_noise,
    "capped": lambda F: np.minimum(F, 3),
    "huge": lambda F: 1e160 * F,
    "tiny": lambda F: 1e-170 * F,
}
