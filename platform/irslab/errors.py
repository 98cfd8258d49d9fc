"""The mistakes that irslab reports. Each message names the cause and the remedy.

Code tells errors apart by their class, never by their text.
"""


class IrslabError(Exception):
    """A problem that the user can fix; the command line prints it without a traceback."""


class SettingError(IrslabError, ValueError):
    """A setting or argument is misspelt or impossible."""


class InputError(IrslabError, ValueError):
    """A file is missing, unreadable, ambiguous or past a stated limit."""


class UnwritableError(InputError, OSError):
    """A file cannot be written where it was asked for."""


class SiteError(IrslabError):
    """The BS, the IRS or the region cannot work where it was put."""


class UnavailableError(IrslabError):
    """Something outside irslab is lacking: a library, a server or enough memory."""


class InstrumentError(UnavailableError):
    """A board or a meter does not do what it was asked."""


class RunFolderError(IrslabError):
    """The run folder cannot take this run's results, so nothing more may be written to it."""


class MixedResultsError(RunFolderError, SettingError):
    """The run folder holds results of other settings or inputs."""


class OverwriteError(RunFolderError, InputError):
    """An output would replace a file that the run did not write."""
