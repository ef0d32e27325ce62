"""A report in a browser, used as a person would: through the screen, and never its variables."""

import io
import re

import numpy as np
from PIL import Image


class Visit:
    def __init__(self, page, folder):
        self.page, self.address = page, (folder / "report.html").as_uri()
        self.requests, self.complaints = [], []
        page.set_default_timeout(60_000)
        page.on("request", lambda request: self.requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: self.complaints.append(str(what)))
        page.goto(self.address)
        self.map = page.locator("#map")

    def pixel(self, across=0.5, down=0.5):
        """A place in the window, from its shares of the map."""
        self.map.scroll_into_view_if_needed()
        box = self.map.bounding_box()
        return round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"])

    def settle(self):
        """Wait until the map has stopped moving."""
        moving = self.page.locator(".leaflet-zoom-anim, .leaflet-pan-anim")
        self.page.wait_for_timeout(350)
        while moving.count():
            self.page.wait_for_timeout(100)

    def click(self, across=0.5, down=0.5):
        self.map.press("Escape")
        self.page.mouse.click(*self.pixel(across, down))
        return self.said

    def find(self, text):
        self.page.fill("#map-place", text)
        self.page.press("#map-place", "Enter")
        return self.said

    def centre(self):
        self.settle()
        self.map.press("Enter")
        return self.position

    @property
    def said(self):
        return self.page.inner_text("#map-values").replace("\xa0", " ").replace("−", "-")

    @property
    def position(self):
        lat, north, lon, east = re.search(r"([\d.]+)°([NS]), ([\d.]+)°([EW])", self.said).groups()
        return float(lon) * (1 if east == "E" else -1), float(lat) * (1 if north == "N" else -1)

    @property
    def table(self):
        """The lines of each cell, by quantity and sex."""
        rows = self.page.eval_on_selector_all(
            "#map-values tr", "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
        )
        return {
            (row[0].splitlines()[0], sex.removesuffix("s")): cell.replace("−", "-").splitlines()
            for row in rows[1:]
            for sex, cell in zip(rows[0][1:], row[1:], strict=True)
        }

    @property
    def km_per_pixel(self):
        self.settle()
        bar = self.page.locator(".leaflet-control-scale-line")
        length, unit = bar.inner_text().split()
        return float(length) / (1 if unit == "km" else 1000) / bar.bounding_box()["width"]

    def picture(self):
        self.settle()
        return np.asarray(Image.open(io.BytesIO(self.map.screenshot())).convert("RGB")).astype(int)
