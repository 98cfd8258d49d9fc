"""The physics of each option. A device turns a traced mount into a change of the levels."""

# From the simplest to the most involved. The last four hang on a mount.
OPTIONS = ("nothing", "sector", "plate", "surface", "steered", "repeater")
DEVICES = OPTIONS[2:]
