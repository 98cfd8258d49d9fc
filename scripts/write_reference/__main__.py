"""Write docs/settings.md and docs/api.md from the code. `make docs` runs this."""

from pathlib import Path

from scripts.write_reference.api import api_page
from scripts.write_reference.settings import settings_page

from irslab.files import write_text

DOCS = Path(__file__).resolve().parents[2] / "docs"

write_text(DOCS / "settings.md", settings_page())
write_text(DOCS / "api.md", api_page())
