"""Electrodes on a layered unit disc, with the current density j under them as the only unknown.

    u(r, θ) = ∫ N(r, θ − φ) j(φ) dφ,    N(r, θ) = (1/π) Σ u_m(r) cos mθ,

where u_m cos mθ is the field of the current cos mθ. On the wall, N is a uniform disc's
−log|2 sin(θ/2)|/πσ and a smooth rest. On electrode l, u + z j = U_l and ∫ j = I_l.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve

from paper_repro.compiled import Complexes, Floats, Values
from paper_repro.studies.exact import layer_amplitudes
from paper_repro.studies.references.stretched import stretched


def electrodes_on_disc(
    radii: Floats, sigmas: Sequence[complex], edges: Floats, impedances: Values, currents: Values
) -> tuple[Values, Complexes, Values]:
    """The voltages (L,), which sum to zero; points on all the circles; and u there.

    `radii` fall from 1, and `edges` (L, 2) are rising polar angles.
    """
    count, widths, depth = len(edges), np.diff(edges)[:, 0], -np.log(radii[1:].max(initial=0.1))
    rule = stretched(min(0.12, 0.4 * depth / widths.max()))
    of = np.repeat(range(count), len(rule.end))
    anchor, offset = edges[:, rule.end].ravel(), np.outer(widths, rule.offset).ravel()
    weights, angle = np.outer(widths, rule.weights).ravel(), anchor + offset

    modes = np.arange(1, 2 + int(36 / depth))
    layers = np.array([layer_amplitudes(radii, sigmas, m).sum(axis=0) for m in modes])
    layers[:, 0] -= 1 / (sigmas[0] * modes)

    def series(theta: Floats, layer: int) -> Values:
        waves, sources = (np.exp(1j * np.outer(t, modes)).view(float) for t in (theta, angle))
        return (waves * layers[:, layer].repeat(2)) @ sources.T / np.pi

    chords = np.abs(2 * np.sin(((anchor[:, None] - anchor) + (offset[:, None] - offset)) / 2))
    logs = np.log(chords + np.eye(len(of)))
    for k in range(count):
        own = np.ix_(of == k, of == k)
        logs[own] = rule.own_logs(chords[own], widths[k])
    neumann = series(angle, 0) - logs / (np.pi * sigmas[0])

    # Each electrode's mean drop z I/width is taken out, since it can dwarf u.
    even, drop = (currents / widths)[of] * weights, impedances * currents / widths
    under = np.eye(count)[of]
    contact = impedances[of] / weights
    matrix = np.block([[neumann + np.diag(contact), -under], [under.T, np.zeros((count, count))]])
    scale = np.append(1 / (np.abs(contact) + 1 / abs(sigmas[0])), np.ones(count))
    unknowns = solve(scale[:, None] * matrix, scale * np.append(-neumann @ even, np.zeros(count)))
    q, voltages = even + unknowns[:-count], drop + unknowns[-count:]

    gaps = np.append(edges[1:, 0], edges[0, 0] + 2 * np.pi) - edges[:, 1]
    bare = (edges[:, 1:] + np.outer(gaps, [1e-4, 1e-2, 0.2, 0.5, 0.9, 0.999])).ravel()
    bare_logs = np.log(np.abs(2 * np.sin((bare[:, None] - angle) / 2)))
    # A point within rounding of an edge cannot be named, and u changes fast there.
    named = np.abs(offset) > 1e-6
    z = [np.exp(1j * angle[named]), np.exp(1j * bare)]
    u = [neumann[named] @ q, (series(bare, 0) - bare_logs / (np.pi * sigmas[0])) @ q]
    for layer in range(1, len(radii)):
        z.append(radii[layer] * np.exp(1j * bare))
        u.append(series(bare, layer) @ q)
    return voltages - voltages.mean(), np.concatenate(z), np.concatenate(u) - voltages.mean()
