"""From a board and its meters to the best pattern, loaded. See docs/live.md.

`run` goes through the stages `check`, `search`, and then `final` or `tracking`. All of them read
through `bench`, which keeps the budget and `log_file`, and undoes a meter's lag. During the search,
`reference` and `surprises` repeat readings, and `events` tells from those what has happened.
"""
