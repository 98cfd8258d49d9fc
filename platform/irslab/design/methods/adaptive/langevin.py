"""The sampler's small moves: Langevin dynamics with momentum, on all the unknowns at once."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.methods.adaptive.chains import Chains
from irslab.design.methods.adaptive.model import Guess

# In units of an unknown's deviation when all the others are held.
_STEP = 0.4
# A surprising reading pulls hard, and would throw a chain far without a limit on its speed.
_MOST_SPEED = 4.0
# Every few steps, the momenta keep this share and are topped up with noise.
_STEPS_BETWEEN_KICKS, _KEPT_SHARE = 5, 0.8
_MASS_DRAWS = 4
# A step is stable while no joint motion is more than about this many times stiffer than its mass.
_STABLE_STIFFNESS = 12.0


def wander(chains: Chains, steps: int) -> None:
    """Move every chain by some steps, then draw its noise anew.

    No step is accepted or rejected, so the chains follow the posterior only roughly.
    """
    model, guess, readings = chains.model, chains.guess, chains.readings
    precisions, priors = readings.weights / chains.noise[..., None], chains.prior_precisions()
    _update_masses(chains, precisions)
    stiffnesses = zip(chains.masses, priors, strict=True)
    sizes = Guess(*(_STEP / np.sqrt(mass + prior + 1) for mass, prior in stiffnesses))
    sizes = sizes._replace(direct=sizes.direct * model.direct_path)
    for step in range(steps):
        prediction = chains.predict()
        pulls = (prediction.amplitudes - readings.amplitudes) * precisions
        slopes = model.slopes(guess, prediction, readings.reflections, pulls)
        for value, momentum, size, slope, prior_slope in zip(
            guess, chains.momenta, sizes, slopes, chains.prior_slopes(priors), strict=True
        ):
            if step % _STEPS_BETWEEN_KICKS == 0:
                momentum *= _KEPT_SHARE
                momentum += (1 - _KEPT_SHARE**2) ** 0.5 * chains.normal(momentum.shape)
            momentum -= size * (slope + prior_slope)
            momentum.clip(-_MOST_SPEED, _MOST_SPEED, out=momentum)
            value += size * momentum
    chains.draw_noise()


def _update_masses(chains: Chains, precisions: FloatArray) -> None:
    """Estimate the Fisher information on each unknown, as the variance of slopes under noise."""
    prediction, reflections = chains.predict(), chains.readings.reflections
    pulls = np.sqrt(precisions) * chains.normal((_MASS_DRAWS, *precisions.shape))
    draws = [chains.model.slopes(chains.guess, prediction, reflections, each) for each in pulls]
    slopes = Guess(*map(np.array, zip(*draws, strict=True)))
    variances = Guess(
        offsets=_joint_mass(slopes.offsets),
        directions=_joint_mass(slopes.directions),
        gains=_joint_mass(slopes.gains),
        scatter=_joint_mass(slopes.scatter),
        direct=(slopes.direct**2).mean(axis=0),
        floor=(slopes.floor**2).mean(axis=0),
    )
    for mass, variance in zip(chains.masses, variances, strict=True):
        # Too small a mass is unstable, so it rises at once and falls slowly.
        np.maximum(variance, (mass + variance) / 2, out=mass)


def _joint_mass(slopes: FloatArray) -> FloatArray:
    """Return one mass for the unknowns along the last axis of slopes (draws, ..., unknowns).

    Similar patterns pull many unknowns one way, and that motion is far stiffer than any one of
    them. The products of independent draws measure it.
    """
    products = np.vecdot(slopes, np.roll(slopes, 1, axis=0)).astype(float)
    stiffest = np.sqrt((products**2).mean(axis=0))
    return np.maximum((slopes**2).mean(axis=(0, -1)), stiffest / _STABLE_STIFFNESS)[..., None]
