"""Check in Chromium that a search of the built manual for an option finds its row first."""

import shutil
import sys
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

SEARCH = Path(__file__).resolve().parents[1] / "build" / "manual" / "search.html"
QUERIES = {
    "--legal-size": "--legal-size",
    "legal_size": "--legal-size",
    "site-depth": "--site-depth",
    "--warming": "--warming",
    "months": "--months",
    "--date-order": "--date-order",
    "--areas": "--areas",
}


def main() -> int:
    missed = []
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_context(offline=True).new_page()
        for query, flag in QUERIES.items():
            page.goto(f"{SEARCH.as_uri()}?{urlencode({'q': query})}")
            page.locator("ul.search li a").first.click()
            page.wait_for_url("**/docs/**")
            rows = page.locator("tr:has(:target) code").all_inner_texts()
            print(f"{query}: {page.url.rpartition('/')[2]} {rows[:1]}")
            if "/options.html" not in page.url or not rows or rows[0].split()[0] != flag:
                missed.append(query)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
