"""The model of a log: `auto`, fitted in spite of the upsets and of wrongly declared hardware."""
