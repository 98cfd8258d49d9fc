"""What runs have learned of one surface and its BS, from which a run at another place can start."""

from irslab.estimation.learned.factors import FILE_NAME, Layout, Learned, stored
from irslab.estimation.learned.lesson import Lesson, lesson_of

__all__ = ["FILE_NAME", "Layout", "Learned", "Lesson", "lesson_of", "stored"]
