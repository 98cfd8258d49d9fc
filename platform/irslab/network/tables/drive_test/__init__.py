"""Drive tests, as apps and scanners export them."""
