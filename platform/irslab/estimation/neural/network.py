"""Training of the single-layer network. The only module that imports TensorFlow."""

from contextlib import suppress
from typing import Any

import numpy as np
import tensorflow as tf

from irslab.arrays import BoolArray, ComplexArray, FloatArray

_ADAM_DECAYS = (0.9, 0.999)
_ADAM_EPSILON = 1e-12

# TensorFlow refuses these once it has started, and then the user's own choices stand.
with suppress(RuntimeError):
    tf.config.set_visible_devices([], "GPU")
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)


def train(
    reflections: ComplexArray,
    readings: FloatArray,
    held_out: BoolArray,
    start: ComplexArray,
    biases: FloatArray,
    *,
    learning_rate: float,
    patience: int,
    max_epochs: int,
) -> tuple[ComplexArray, FloatArray, BoolArray]:
    """Train a network Σ_d |w_dᴴv|² + bias for each location, all at once, with full-batch Adam.

    Args:
        reflections: Inputs v, shape (patterns, n).
        readings: Normalised gains, NaN where there is none, shape (locations, patterns).
        held_out: The readings that decide when to stop, same shape. A location without any
            stops by its training error.
        start: Initial weights w, shape (n, locations, rank).
        biases: Initial biases, shape (locations,). One that starts at zero stays there.
        learning_rate: Adam's step, for inputs scaled to unit length.
        patience: Epochs without a better held-out error after which a location stops.
        max_epochs: The limit on epochs.

    Returns:
        The weights and the biases of each location's best epoch, and whether it stopped early.
    """
    trained = ~np.isnan(readings) & ~held_out
    watched = np.where(held_out.any(axis=1, keepdims=True), held_out, trained)
    size = len(start)
    # The bias is the square of one more weight, which keeps it from going negative.
    root = np.zeros((1, *start.shape[1:]))
    root[0, :, 0] = np.sqrt(biases)
    arrays = (
        np.hstack([reflections.real, reflections.imag]),
        np.nan_to_num(readings).T,
        trained.T,
        watched.T,
        np.concatenate([start.real, start.imag, root]) * np.sqrt(size),
        learning_rate,
        patience,
        max_epochs,
    )
    with tf.device("/CPU:0"):
        best, stopped = _descend(*(tf.constant(np.float32(array)) for array in arrays))
    weights = best.numpy().astype(float) / np.sqrt(size)
    return weights[:size] + 1j * weights[size:-1], weights[-1, :, 0] ** 2, stopped.numpy()


def _output(inputs: Any, weights: Any) -> Any:
    """Return the networks' outputs, shape (patterns, locations)."""
    size, locations, rank = tf.shape(inputs)[1] // 2, tf.shape(weights)[1], tf.shape(weights)[2]
    flat = tf.reshape(weights[:-1], [2 * size, -1])
    real = inputs @ flat
    imaginary = inputs @ tf.concat([-flat[size:], flat[:size]], axis=0)
    powers = tf.reshape(tf.square(real) + tf.square(imaginary), [-1, locations, rank])
    total = tf.reduce_sum(powers, axis=2) + tf.square(weights[-1, :, 0])
    return total / tf.cast(size, tf.float32)


# One signature with open shapes, so that a process traces the graph once.
@tf.function(  # type: ignore[untyped-decorator]
    input_signature=[tf.TensorSpec([None] * axes) for axes in (2, 2, 2, 2, 3, 0, 0, 0)]
)
def _descend(*tensors: Any) -> tuple[Any, Any]:
    inputs, targets, trained, watched, weights, learning_rate, patience, max_epochs = tensors
    first, second = _ADAM_DECAYS
    mean = square = tf.zeros_like(weights)
    epoch, best_epoch = tf.constant(1.0), tf.zeros_like(weights[0, :, 0])
    best, least_error = weights, best_epoch + np.inf
    while epoch <= max_epochs and tf.reduce_any(epoch - best_epoch <= patience):
        errors = tf.square(_output(inputs, weights) - targets)
        (gradient,) = tf.gradients(errors * trained, weights)
        error = tf.reduce_sum(errors * watched, axis=0)
        # A location that has run out of patience stays stopped while the others go on.
        better = (error < least_error) & (epoch - best_epoch <= patience)
        best = tf.where(better[None, :, None], weights, best)
        least_error = tf.where(better, error, least_error)
        best_epoch = tf.where(better, epoch, best_epoch)
        mean = first * mean + (1 - first) * gradient
        square = second * square + (1 - second) * tf.square(gradient)
        spread = tf.sqrt(square / (1 - second**epoch)) + _ADAM_EPSILON
        weights -= learning_rate * mean / (1 - first**epoch) / spread
        epoch += 1
    return best, epoch - best_epoch > patience
