"""Write rician.npz: channels for `scene.channels`, with Rician fading on both hops."""

import numpy as np

ROWS, COLS, TAPS = 8, 8, 4
K_FACTOR = 5.0
# The mean power gain of the hop to an element, and of that from it.
INCIDENT_DB, REFLECTED_DB = -70.0, -65.0
rng = np.random.default_rng(0)


def hop(azimuth_deg: float, gain_db: float) -> np.ndarray:
    """Return taps (taps, elements): a plane wave in the first, and decaying scatter in all."""
    column = np.arange(ROWS * COLS) % COLS
    profile = np.exp(-np.arange(TAPS))[:, None]
    noise = rng.standard_normal((TAPS, ROWS * COLS, 2)) @ [1, 1j]
    taps = np.sqrt(profile / profile.sum() / 2) * noise
    taps[0] += np.sqrt(K_FACTOR) * np.exp(1j * np.pi * column * np.sin(np.radians(azimuth_deg)))
    return 10 ** (gain_db / 20) * taps / np.sqrt(1 + K_FACTOR)


def cascade(incident: np.ndarray, azimuths_deg: np.ndarray) -> np.ndarray:
    """Return taps (locations, taps, elements): each element's two hops, convolved."""
    reflected = [hop(azimuth_deg, REFLECTED_DB) for azimuth_deg in azimuths_deg]
    return np.array([list(map(np.convolve, incident.T, each.T)) for each in reflected]).swapaxes(
        1, 2
    )


incident = hop(-30, INCIDENT_DB)
np.savez(
    "rician.npz",
    taps=cascade(incident, np.linspace(10, 25, 9)),
    # Without these, the methods would be scored at the nine locations where they measured.
    evaluation_taps=cascade(incident, rng.uniform(10, 25, 200)),
)
