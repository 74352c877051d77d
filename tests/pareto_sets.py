"""True Pareto sets, from the KKT conditions."""

import numpy as np
from scipy.spatial import cKDTree


def convex_set(count=10_000):
    y = np.linspace(-1, 1, count)
    weight = (y + 1) / (y + 1 - 2 * (y - 1) ** 3)
    return np.column_stack([2 * weight - 1, y])


def bowls_set(n, k=3, count=10_000, spread=0.5):
    """Of g3, s1 and s2. They are separable and convex, so each coordinate solves a monotone equation."""
    weights, j = np.random.default_rng(0).dirichlet(np.full(k, spread), count), np.arange(n)
    corners = np.array([np.ones(n), -np.ones(n), (-1.0) ** j, (-1.0) ** (j // 2)])[:k]
    X = weights @ corners
    for i in range(k):
        low, high = np.full(count, -1.0), np.full(count, 1.0)
        for _ in range(50):
            X[:, i] = (low + high) / 2
            gaps = X[:, i, None] - corners[:, i]
            rising = (weights * np.where(np.arange(k) == i, 4 * gaps**3, 2 * gaps)).sum(axis=1) > 0
            low, high = np.where(rising, low, X[:, i]), np.where(rising, X[:, i], high)
    return X


def hausdorff(A, B, p=2):
    return max(cKDTree(A).query(B, p=p)[0].max(), cKDTree(B).query(A, p=p)[0].max())


def boxes_meeting(X, problem, radii):
    return len(np.unique((X - np.array(problem.bounds)[:, 0]) // (2 * radii), axis=0))
