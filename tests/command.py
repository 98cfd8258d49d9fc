"""The irslab command, run as a user runs it.

Starting Python costs more than most of these runs do, so the command's `main` is called in the
tests' own process. A test that is about the process itself passes `subprocess.run`'s options, or
`new_process=True`, and gets a real one.
"""

import io
import logging
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock

from quick_hydra import without_repeated_work

from irslab.cli.main import main
from irslab.cli.runs import manifest
from irslab.report.style import StyledFigure

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, str(ROOT / "run.py")]
SHORT = ["+experiment=fig4", "trials=2", "budgets=[16,48]", "grids=[2]", "evaluation_points=40"]
FEW_RAYS = ["tracer.bs_rays=100000", "tracer.irs_rays=30000"]
_INSTALLATION = {"versions": cache(manifest.versions), "commit": cache(manifest.commit)}


def attempt(folder, *arguments, env=None, new_process=False, render="png", **options):
    """Run the command. Its figures are built, but only the formats that `render` names are drawn.

    The others, and with `render=False` all of them, are saved as empty files.
    """
    arguments = list(map(str, arguments))
    # pytest already fills the cores, so a run starts workers only where a test asks for them.
    if not any(word.startswith(("workers=", "--help", "--cfg")) for word in arguments):
        arguments.append("workers=1")
    if not (new_process or options):
        return _call_main(folder, arguments, env or {}, render)
    return subprocess.run(
        [*COMMAND, *arguments],
        cwd=folder,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        **options,
    )


def succeed(folder, *arguments, **options):
    done = attempt(folder, *arguments, **options)
    assert done.returncode == 0, done.stderr
    return done


def refusal(folder, *arguments, **options):
    """Return the message of a run that must end as a user's mistake."""
    done = attempt(folder, *arguments, **options)
    assert done.returncode == 1, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return f"\n{done.stderr}".partition("\nError: ")[2]


def heed_ctrl_c():
    """For a child process: it would ignore Ctrl-C if the tests were started in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _call_main(folder, arguments, env, render):
    """Call `main` as the interpreter would. A crash propagates, and fails the test."""
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with ExitStack() as stack:
        for context in (
            chdir(folder),
            mock.patch.dict(os.environ, env),
            mock.patch.object(sys, "argv", ["irslab", *arguments]),
            _users_modules_forgotten(),
            _loggers_restored(),
            # Hydra shuts logging down to configure it, which would close pytest's own streams.
            mock.patch("logging.shutdown"),
            without_repeated_work(),
            mock.patch.multiple(manifest, **_INSTALLATION),
            _drawing_only(render or ""),
            redirect_stdout(stdout),
            redirect_stderr(stderr),
        ):
            stack.enter_context(context)
        try:
            main()
        except SystemExit as stop:
            status = 1 if isinstance(stop.code, str) else stop.code or 0
            stderr.write(f"{stop.code}\n" if isinstance(stop.code, str) else "")
    return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())


def _drawing_only(formats, save=StyledFigure.savefig):
    def savefig(figure, path, **options):
        return save(figure, path, **options) if path.suffix[1:] in formats else path.touch()

    return mock.patch.object(StyledFigure, "savefig", savefig)


@contextmanager
def _users_modules_forgotten():
    """Undo the import of a user's method, so that the next run sees its file afresh."""
    path, modules = list(sys.path), set(sys.modules)
    try:
        yield
    finally:
        added = set(sys.path) - set(path)
        sys.path[:] = path
        for name in set(sys.modules) - modules:
            if str(Path(vars(sys.modules[name]).get("__file__") or "").parent) in added:
                del sys.modules[name]


@contextmanager
def _loggers_restored():
    loggers = [logging.getLogger(name) for name in ("", "irslab", "hydra")]
    before = [(list(each.handlers), each.level, each.propagate) for each in loggers]
    try:
        yield
    finally:
        for logger, (handlers, level, propagate) in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate
            logger.setLevel(level)
