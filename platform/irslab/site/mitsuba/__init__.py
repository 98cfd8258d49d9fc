"""Users' Mitsuba scenes: their files, their materials, and the form that Sionna RT takes."""
