"""The errors of an export, read through the C header and judged by `evaluate`."""

import numpy as np

from greenbd.tablegen import evaluate


def errors(pair, dim, tau, h, count, a=1.0, D=1.0):
    """The largest of each function, in its own sense. NaN if one refuses a step that happens."""
    rng, root = np.random.default_rng(5), np.sqrt(tau)
    u, R0 = rng.random(count), 1 + 8.99 * root * rng.random(count) ** 3
    R0[::10] = R0[R0 < 1 + 1e-9] = 1
    r0, step = a * R0, {"R0": R0, "tau": tau}

    def exact(name, **point):
        return evaluate(name, dim, **step | point)

    reacted, found = exact("reacted", h=h), {}
    found["reacted"] = (pair.reacted(r0) - reacted) / (reacted + 1e-300)
    when = pair.draw_time(0.999 * u * reacted, r0) * D / a**2
    met = (when > 0) & (when < np.inf)
    by_then = evaluate("reacted", dim, R0=R0[met], tau=when[met], h=h)
    found["draw_time"] = (by_then - 0.999 * (u * reacted)[met]) / reacted.max() if h else 0
    assert (pair.draw_time(np.minimum(1.001 * reacted, 1), r0) == np.inf)[reacted < 0.99].all()

    R = pair.draw_distance(u, r0) / a
    theta = pair.draw_angle(u[::-1], a * R, r0)
    found["draw_distance"] = exact("survivor_radial_cdf", R=R, h=h) - u
    found["draw_angle"] = exact("survivor_angular_cdf", theta=theta, R=R, h=h) - u[::-1]
    free = exact("free", R=R)
    found["free"] = a**dim * pair.free(a * R, r0) / free - 1
    for name, own in (("green", h), ("green_reflecting", 0), ("green_absorbing", np.inf)):
        true = exact("green", R=R, h=own)
        found[name] = (a**dim * getattr(pair, name)(a * R, r0) - true) / np.maximum(true, free)

    R = pair.encounter_distance(u, r0) / a
    theta = pair.encounter_angle(u[::-1], a * R, r0)
    found["encounter_distance"] = exact("radial_cdf", R=R) - u
    found["encounter_angle"] = exact("angular_cdf", theta=theta, R=R) - u[::-1]
    true = exact("p_reac", R=R, theta=theta, h=h)
    found["p_reac"] = (pair.p_reac(a * R, r0, theta) - true) / (true + 1e-300)

    # Moves of every length that the file covers, not only the likely ones.
    end = R0 + 7.24 * root * rng.random(count) * np.exp(1j * np.pi * rng.random(count))
    R, theta = np.abs(end), np.angle(end)
    found["p_enc"] = pair.p_enc(a * R, r0, theta) - exact("p_enc", R=R, theta=theta)
    return {name: float(np.abs(error).max()) for name, error in found.items()}
