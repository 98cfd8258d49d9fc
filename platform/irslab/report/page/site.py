"""Notes of a site's view."""

from irslab.report.site.view import SiteView


def view_notes(view: SiteView) -> list[str]:
    """Return the note of a site's figure, if it has one, on one line."""
    return [" ".join(view.note.split())] if view.note else []
