"""What a log shows by itself: the order of its readings, its repeats, and held-out predictions."""
