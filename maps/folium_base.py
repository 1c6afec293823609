"""A Folium map that draws without a network, and the escaping that Folium itself lacks."""

import base64
import re
from pathlib import Path
from typing import Any

import folium
from folium import Element, MacroElement
from folium.template import Template
from xstatic.pkg import jquery, leaflet

_LEAFLET = Path(leaflet.BASE_DIR)


def as_text(text: object) -> str:
    """Return HTML that shows the text as it is.

    Folium evaluates what it is given as a Jinja template, and then places it in a JavaScript
    template string, so the special characters of both are escaped along with those of HTML.

    >>> as_text("<b>{{7*7}}")
    '&#60;b&#62;&#123;&#123;7*7&#125;&#125;'
    """
    return re.sub(r"""[&<>"'`${}\\\x00-\x1f]""", lambda found: f"&#{ord(found[0])};", str(text))


class OfflineMap(folium.Map):
    """Carries Leaflet and jQuery in the page, and lists layers that are added later too."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        stylesheet = re.sub(
            r"url\(images/([\w.-]+)\)",
            lambda found: f"url({_image(found[1])})",
            (_LEAFLET / "leaflet.css").read_text(encoding="utf-8"),
        )
        # Folium's popups need jQuery.
        self.default_js = [
            ("leaflet", _script(_LEAFLET / "leaflet.js")),
            ("jquery", _script(Path(jquery.BASE_DIR) / "jquery.min.js")),
        ]
        self.default_css = [("leaflet_css", _data_url("text/css", stylesheet.encode()))]
        _DefaultMarker().add_to(self)
        self._own_control = folium.LayerControl(collapsed=False)
        self.add_child(self._own_control)

    def render(self, **options: Any) -> Any:
        """Render the map, with the layer control after every layer."""
        # A control lists only layers that were rendered before it. The user's own replaces ours.
        self._children.pop(self._own_control.get_name(), None)
        if not any(isinstance(child, folium.LayerControl) for child in self._children.values()):
            self.add_child(self._own_control)
        if _needs_icon_fonts(self):
            self._link_icon_fonts()
        return super().render(**options)  # type: ignore[no-untyped-call]

    def _link_icon_fonts(self) -> None:
        """Add the rest of Folium's usual files, which come from the internet."""
        linked = dict(self.default_js) | dict(self.default_css)
        self.default_js += [link for link in folium.Map.default_js if link[0] not in linked]
        self.default_css += [link for link in folium.Map.default_css if link[0] not in linked]


class Legend(MacroElement):
    """A box of HTML in the corner of a map. Text in it must have passed through `as_text`."""

    _template = Template(
        """{% macro script(this, kwargs) %}
        var {{ this.get_name() }} = L.control({position: "bottomleft"});
        {{ this.get_name() }}.onAdd = function () {
            const box = L.DomUtil.create("div", "leaflet-control-layers hazvrp-legend");
            box.innerHTML = {{ this.content|tojson }};
            L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
            return box;
        };
        {{ this.get_name() }}.addTo({{ this._parent.get_name() }});
        {% endmacro %}"""
    )

    def __init__(self, content: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._name = "Legend"
        self.content = content


class _DefaultMarker(MacroElement):
    """Gives a plain `folium.Marker` its pictures, which Leaflet would fetch from a folder."""

    _template = Template(
        """{% macro script(this, kwargs) %}
        L.Icon.Default.imagePath = "";
        L.Icon.Default.mergeOptions({{ this.pictures|tojson }});
        {% endmacro %}"""
    )

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._name = "DefaultMarker"
        self.pictures = {
            "iconUrl": _image("marker-icon.png"),
            "iconRetinaUrl": _image("marker-icon-2x.png"),
            "shadowUrl": _image("marker-shadow.png"),
        }


def _needs_icon_fonts(element: Element) -> bool:
    """Say whether the user has added a `folium.Icon` or a plugin, at any depth."""
    if isinstance(element, folium.Icon) or type(element).__module__.startswith("folium.plugins"):
        return True
    parts = [*element._children.values(), getattr(element, "icon", None)]
    parts.append(getattr(element, "marker", None))
    return any(_needs_icon_fonts(part) for part in parts if isinstance(part, Element))


def _script(path: Path) -> str:
    return _data_url("text/javascript", path.read_bytes().partition(b"//# sourceMappingURL")[0])


def _image(name: str) -> str:
    return _data_url("image/png", (_LEAFLET / "images" / name).read_bytes())


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
