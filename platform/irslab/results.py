"""What the results of the public functions have in common."""

from abc import ABC, abstractmethod


class Result(ABC):
    """A result that shows itself as its report, in a notebook and in `print`."""

    @property
    @abstractmethod
    def report(self) -> str:
        """The text that the command prints for this result."""

    def __repr__(self) -> str:
        return self.report
