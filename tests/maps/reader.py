"""Uses a page as its reader would."""

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-sync",
    "--no-pings",
    # The first two load hidden pages of their own in each window, which doubles its cost.
    # This list replaces Playwright's, so it repeats those of them that matter here.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,MediaRouter,PaintHolding,"
    "RenderDocument,Translate,OptimizationHints,SpareRendererForSitePerProcess",
    # Without a graphics card, Chromium would imitate one.
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def new_page(browser):
    return browser.new_context(offline=True).new_page()


class Reader:
    """Opens a file in a page, which may have shown another."""

    def __init__(self, page, path, *, width=1200, height=700, ready="body[data-ready]"):
        self.page, self.errors, self.requests = page, [], []
        own = (path.as_uri(), "data:")
        self._listeners = {
            "pageerror": lambda error: self.errors.append(error.stack),
            "console": lambda x: x.type == "error" and self.errors.append(x.text),
            "request": lambda x: x.url.startswith(own) or self.requests.append(x.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.set_viewport_size({"width": width, "height": height})
        page.goto(path.as_uri())
        page.wait_for_selector(ready)

    def leave(self):
        """Stop listening, and return the page for the next reader."""
        self.page.mouse.move(0, 0)
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        return self.page

    def text(self, selector):
        return " ".join(self.page.text_content(selector).split())

    def choose(self, strategy):
        button = self.page.locator(f"#toolbar [data-case={strategy}]")
        if not button.is_visible():
            self.page.click("#others summary")
        button.click()

    def toggle(self, layer):
        self.page.click(f"[data-layer={layer}]")

    def picture(self):
        """Return a digest of all that is drawn on the map."""
        return self.page.evaluate(
            """() => [...document.querySelectorAll("#map canvas")].map((canvas) => {
              const { data } = canvas.getContext("2d")
                .getImageData(0, 0, canvas.width, canvas.height);
              const pixels = new Int32Array(data.buffer);
              let hash = 0;
              for (let i = 0; i < pixels.length; i++) hash = (hash * 31 + pixels[i]) | 0;
              return hash;
            }).join() + document.querySelector(".leaflet-marker-pane").innerHTML"""
        )

    def look_at(self, lon, lat, zoom=17):
        """Centre the map on a place, and return its pixel in the window."""
        self.page.evaluate(
            "([at, zoom]) => { map.closePopup().setView(at, zoom, { animate: false }); }",
            [[lat, lon], zoom],
        )
        box = self.page.locator("#map").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def click_at(self, lon, lat, zoom=17):
        """Click a place, and return the rows of its popup."""
        self.page.mouse.click(*self.look_at(lon, lat, zoom))
        self.page.wait_for_selector(".popup")
        labels, values = (
            self.page.locator(f".popup {x}").all_text_contents() for x in ("dt", "dd")
        )
        return dict(zip(labels, values, strict=True))

    def colours_at(self, pane, lon, lat):
        """Return the colours of a row of 12 pixels at a place on one of the canvases."""
        self.look_at(lon, lat, 16)
        return set(
            self.page.evaluate(
                """(pane) => {
                  const canvas = document.querySelector(`.leaflet-${pane}-pane canvas`);
                  const { data } = canvas.getContext("2d")
                    .getImageData(canvas.width / 2 - 6, canvas.height / 2, 12, 1);
                  return Array.from({ length: 12 }, (_, i) => [...data.slice(4 * i, 4 * i + 3)])
                    .map((rgb) => "#" + rgb.map((x) => x.toString(16).padStart(2, "0")).join(""));
                }""",
                pane,
            )
        )


def number(text):
    """Read a number as the page writes it."""
    text = text.split()[0].replace(",", "").replace("×10", "e").rstrip("%")
    return float(text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")))
