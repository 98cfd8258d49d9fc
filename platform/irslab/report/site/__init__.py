"""Pictures of a site: what they show, the view from above, and the view in three dimensions."""
