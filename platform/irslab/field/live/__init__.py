"""From a board and its meters to the best pattern, loaded. See docs/live.md.

`run` goes through the stages `check`, `search`, and then `final` or `tracking`. All of them read
through `bench`, which keeps the budget, undoes a meter's lag, and answers from `log_file` or else
by `asking`. During the search, `reference` and `surprises` repeat readings, and `events` tells from
those what has happened.
"""
