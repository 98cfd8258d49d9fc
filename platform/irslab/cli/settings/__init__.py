"""Every setting of the command, and the objects that the settings describe."""
