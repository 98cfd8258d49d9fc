"""The cascaded taps of the first of `grids`, their hops and their paths, for NumPy and MATLAB."""

import shlex

import irslab
from irslab.cli.runs.job import Job
from irslab.exchange.arrays_file import write_arrays
from irslab.exchange.channel_writer import channel_arrays
from irslab.results import Outcome

_SIGNAL = "subcarriers", "transmit_dbm", "noise_dbm"


def run(job: Job) -> Outcome:
    """Write channels.npz, channels.mat and paths.csv."""
    settings, grid = job.settings, job.settings.grids[0]
    deployment = job.deploy([grid], settings.evaluation_points, with_rates=True)
    arrays = channel_arrays(deployment, job.runner)
    for name in ("channels.npz", "channels.mat"):
        write_arrays(job.folder.output(name), arrays)
    irslab.write_path_table(job.folder.output("paths.csv"), deployment.paths.training[grid])

    # A listed sector has a signal of its own.
    signal = [
        f"radio.{name}={value}"
        for name in _SIGNAL
        if (value := getattr(deployment.radio, name)) != getattr(settings.radio, name)
    ]
    file = shlex.quote(f"scene.channels={job.folder.path / 'channels.npz'}")
    shape, antenna = arrays["taps"].shape, "antenna × " * (arrays["taps"].ndim - 3)
    return Outcome(
        f"channels.npz and channels.mat hold taps of {' × '.join(map(str, shape))} "
        f"(location × {antenna}tap × element), and both hops.",
        next_steps=[
            " ".join(
                ["To compare methods, keep your settings and add: +experiment=fig4", file, *signal]
            )
        ],
    )
