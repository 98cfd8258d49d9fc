"""Drive tests, as apps and scanners export them."""

from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.tables.drive_test.reader import DriveTest, read_drive_test

__all__ = ["DriveTest", "DriveTestColumns", "read_drive_test"]
