"""examples/min.toml as reaction-diffusion equations, by finite volumes about the cell's axis."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from .cases import swings

LENGTH, RADIUS, D = 4.0, 0.5, 2.5


def _chain(conductances: np.ndarray) -> sparse.spmatrix:
    """The exchange between the members of a row."""
    total = np.append(conductances, 0) + np.append(0, conductances)
    return sparse.diags([conductances, -total, conductances], [-1, 0, 1])


def left_excess(
    times: np.ndarray, membrane_D: float, slices: int = 80, shells: int = 10
) -> np.ndarray:
    """The MinD on the left half of the membrane, less that on the right."""
    dx, dr, edges = LENGTH / slices, RADIUS / shells, np.linspace(0, RADIUS, shells + 1)
    rings, across = np.pi * np.diff(edges**2), 2 * np.pi * edges[1:-1] / dr
    along = _chain(np.full(slices - 1, dx**-2))
    bulk = D * sparse.kronsum(sparse.diags(1 / rings) @ _chain(across), along, "csr")

    # The membrane runs out over the left end, along the side, and in over the right end.
    cells = np.arange(slices * shells).reshape(slices, shells)
    beside = np.r_[cells[0], cells[:, -1], cells[-1, ::-1]]
    girth = 2 * np.pi * RADIUS
    areas = np.r_[rings, [girth * dx] * slices, rings[::-1]]
    rim = girth / (dx / 2 + dr / 2)
    links = np.r_[across, rim, [girth / dx] * (slices - 1), rim, across[::-1]]
    skin = sparse.csr_matrix(sparse.diags(1 / areas) @ _chain(links))
    resistance = np.r_[[dx] * shells, [dr] * slices, [dx] * shells] / (2 * D)  # of half a cell
    n, m = cells.size, areas.size
    into = sparse.csr_matrix((areas / (dx * rings[beside % shells]), (beside, range(m))), (n, m))
    parts = [n, 2 * n, 3 * n, 3 * n + m]

    def change(_: float, state: np.ndarray) -> np.ndarray:
        atp, adp, mine, bound, paired = np.split(state, parts)
        adsorbed = atp[beside] / (1 / (0.025 + 0.0015 * (bound + paired)) + resistance)
        joined = mine[beside] * 0.093 * bound / (1 + 0.093 * bound * resistance)
        released = 0.7 * paired
        return np.r_[
            bulk @ atp + adp - into @ adsorbed,
            bulk @ adp - adp + into @ released,
            bulk @ mine + into @ (released - joined),
            membrane_D * (skin @ bound) + adsorbed - joined,
            membrane_D * (skin @ paired) + joined - released,
        ]

    coupled = sparse.bmat(
        [
            [bulk, sparse.eye(n), None, into, into],
            [None, bulk, None, None, into],
            [None, None, bulk, into, into],
            [into.T, None, into.T, skin, skin],
            [None, None, into.T, skin, skin],
        ]
    )
    start = np.zeros(3 * n + 2 * m)
    start[: 3 * n] = np.repeat([2000, 0, 1400], n) / (rings.sum() * LENGTH)
    start[3 * n : 3 * n + shells] = 2000 / rings.sum()
    span = times[0], times[-1]
    states = solve_ivp(
        change, span, start, "BDF", times, rtol=1e-4, atol=0.01, jac_sparsity=coupled
    )
    *_, bound, paired = np.split(states.y, parts)
    return (areas * np.repeat([1, -1], m // 2)) @ (bound + paired)


if __name__ == "__main__":
    times = np.linspace(0, 200, 401)
    for membrane_D in (0.05, 0.0):
        halves = np.diff(swings(times, left_excess(times, membrane_D))[1:])
        print(f"D = {membrane_D} um^2/s on the membrane: the period is {2 * halves.mean():.1f} s")
