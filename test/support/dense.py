"""The paper's stacked update for x-tilde, with full matrices and none of our code."""

import numpy as np


def gains(t):
    return 1 / (t + 1) ** 0.26, 0.084 / (t + 1) ** 0.001, 40 / (t + 1) ** 0.25


def stacked(matrices, measurements, interests, edges, rounds, clip=True):
    """Every robot's auxiliary state, robots x components. Rows must have length 1."""
    robots, size = len(matrices), matrices[0].shape[1]
    wants = [np.diag(np.isin(np.arange(size), interest).astype(float)) for interest in interests]
    blocks = [[np.zeros((size, size)) for _ in range(robots)] for _ in range(robots)]
    for one, other in edges:
        for n, m in ((one, other), (other, one)):
            blocks[n][m] -= wants[n] @ wants[m]
            blocks[n][n] += wants[n] @ wants[m]
    laplacian = np.block(blocks)
    d_h = np.block(
        [[h if m == n else np.zeros_like(h) for m in range(robots)] for n, h in enumerate(matrices)]
    )
    y, x = np.concatenate(measurements), np.zeros(robots * size)
    for t in range(rounds):
        alpha, beta, gamma = gains(t)
        residual = y - d_h @ x
        k = np.minimum(1, gamma / np.maximum(abs(residual), 1e-300)) if clip else 1
        x = x - beta * laplacian @ x + alpha * d_h.T @ (k * residual)
    return x.reshape(robots, size)


def on_grid(result, rounds, patch=37, clip=True):
    """The same for a result.npz under `saturate`, where the matrices split cell by cell."""
    truth, positions = result["truth"].astype(float), result["positions"]
    robots, window = result["estimates"].shape[:2]
    rows, cols = np.indices(truth.shape).reshape(2, -1)
    far = np.maximum(abs(rows - positions[:, :1]), abs(cols - positions[:, 1:]))
    wants, reads = 1.0 * (far <= window // 2), far <= patch // 2
    y = np.where(result["compromised"][:, None], 255, truth.ravel())
    links = np.zeros((robots, robots))
    links[tuple(result["edges"].T)] = 1
    links += links.T
    degree, x = links @ wants, np.zeros_like(y)
    for t in range(rounds):
        alpha, beta, gamma = gains(t)
        residual = np.clip(y - x, -gamma, gamma) if clip else y - x
        x = x - beta * wants * (degree * x - links @ x) + alpha * reads * residual
    pad = ((0, 0), (window, window), (window, window))
    x = np.pad(x.reshape(robots, *truth.shape), pad, constant_values=np.nan)
    corners = result["corners"] + window
    return np.array([x[n, r : r + window, c : c + window] for n, (r, c) in enumerate(corners)])
