"""From real readings to a pattern and a verdict on it. See docs/field.md and docs/live.md.

Each folder builds on those above it. Start reading at `log_design.py` or `live/run.py`.

    readings/     what a log shows by itself: its order, its repeats, held-out predictions
    upsets/       drift, outliers, clipping and a changed channel, each against those predictions
    model/        `auto` fitted in spite of them, band by band, and hardware that is not as declared
    verdict/      draws of the channel, a design's forecast over them, and the findings
    instruments/  boards and meters
    live/         a run that takes its own readings
"""
