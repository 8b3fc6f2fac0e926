from pathlib import Path

from docs.generate.everything import pages

ROOT = Path(__file__).parents[2]


def test_generated_pages_are_current():
    stale = [name for name, text in pages().items() if (ROOT / name).read_text("utf-8") != text]
    assert stale == [], "run: python -m docs.generate"
