"""The XML that QGIS reads as a style, in the form that 3.22 and later share."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement  # nosec B405

import numpy as np
from matplotlib.colors import Colormap, to_hex
from matplotlib.ticker import MaxNLocator

from lobstergis.report.cells import INHABITED
from lobstergis.report.looks import INK, OWN_SITE, THIN

Span = Sequence[float]
Parts = Sequence[tuple[str, Mapping[str, object]]]
_POINT, _POLYGON = "0", "2"


def element(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    """Add a child, whatever the types of its attributes."""
    child = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = text
    return child


def _style(geometry: str | None = None) -> Element:
    style = Element("qgis", version="3.22.0", styleCategories="AllStyleCategories")
    if geometry:
        element(style, "layerGeometryType", geometry)
    return style


def _digits(span: Span) -> int:
    """Decimals enough to tell the ends of a ramp apart."""
    return int(np.clip(np.ceil(-np.log10(span[1] - span[0])) + 1, 0, 6))


def _widened(span: Span) -> Span:
    """A span that a ramp can cover, even when the layer is constant."""
    low, high = span
    pad = 0 if high > low else (abs(low) or 1) / 20
    return low - pad, high + pad


def ramp(
    band: int, colours: Colormap, span: Span, *, faded: Sequence[Span] = (), note: str = ""
) -> Element:
    """One band on a continuous ramp; values within any span of `faded` are drawn pale."""
    low, high = _widened(span)
    stops = [
        (value, to_hex(colours((value - low) / (high - low))), 255, label)
        for value, label in _stops(low, high)
    ]
    style = _pseudocolour(band, stops, faded)
    if note:
        element(style, "userNotes", value=note)
    return style


def veil(band: int, label: str) -> Element:
    """Grey over thin habitat, as in the figures. Only the first stop shows in a legend."""
    stops = [(0, 255, label), (INHABITED, 255, ""), (INHABITED + 1e-6, 0, ""), (1, 0, "")]
    return _pseudocolour(band, [(value, THIN, alpha, text) for value, alpha, text in stops])


def _pseudocolour(
    band: int, stops: Sequence[tuple[float, str, int, str]], faded: Sequence[Span] = ()
) -> Element:
    """Each stop is a value, its colour, its alpha and its label."""
    low, high = stops[0][0], stops[-1][0]
    style = _style()
    renderer = element(
        element(style, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=band,
        opacity=1,
        alphaBand=-1,
        classificationMin=low,
        classificationMax=high,
    )
    pale = element(element(renderer, "rasterTransparency"), "singleValuePixelList")
    for start, end in faded:
        element(pale, "pixelListEntry", min=start, max=end, percentTransparent=75)
    shader = element(
        element(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode=2,
        clip=0,
        minimumValue=low,
        maximumValue=high,
        labelPrecision=_digits((low, high)),
    )
    for value, colour, alpha, label in stops:
        element(shader, "item", value=value, color=colour, alpha=alpha, label=label)
    # QGIS's continuous legend labels only its ends, so no value could be read from a map.
    element(shader, "rampLegendSettings", useContinuousLegend=0)
    return style


def _stops(low: float, high: float) -> list[tuple[float, str]]:
    """The ends of a ramp and round values between them, with their labels."""
    ticks = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(low, high)
    step = ticks[1] - ticks[0]
    digits = _digits((0, 3 * step))
    labels = {float(tick): f"{tick:z.{digits}f}" for tick in ticks}
    inner = [stop for stop in labels.items() if low + step / 3 < stop[0] < high - step / 3]
    return [(low, f"≤ {low:z.{digits}f}"), *inner, (high, f"≥ {high:z.{digits}f}")]


def _symbol(parent: Element, name: object, kind: str, parts: Parts) -> None:
    symbol = element(parent, "symbol", name=name, type=kind, alpha=1, clip_to_extent=1)
    for part, properties in parts:
        layer = element(symbol, "layer", enabled=1, **{"class": part})
        options = element(layer, "Option", type="Map")
        for key, value in properties.items():
            element(options, "Option", name=key, value=value, type="QString")


def _single(geometry: str, kind: str, parts: Parts) -> Element:
    style = _style(geometry)
    renderer = element(style, "renderer-v2", type="singleSymbol")
    _symbol(element(renderer, "symbols"), 0, kind, parts)
    return style


def _fill(colour: str | None, outline: str, width: float) -> Parts:
    inside = {"color": colour} if colour else {"style": "no"}
    return [("SimpleFill", {**inside, "outline_color": outline, "outline_width": width})]


def _hatch() -> Parts:
    """A light line beside a dark one, so that it shows at both ends of a ramp."""
    lines = {"angle": 45, "distance": 2.2, "line_width": 0.12}
    return [
        ("LinePatternFill", {**lines, "color": "255,255,255,150"}),
        ("LinePatternFill", {**lines, "color": "43,43,43,150", "offset": 0.15}),
    ]


def _marker(shape: str, size: float, colour: str) -> Parts:
    edge = {"outline_color": INK, "outline_width": 0.25}
    return [("SimpleMarker", {"name": shape, "size": size, "color": colour, **edge})]


def sites(own: Sequence[bool]) -> Element:
    """Published sites as white circles, and the user's as triangles, if `own` holds each kind."""
    style = _style(_POINT)
    renderer = element(style, "renderer-v2", type="RuleRenderer")
    rules, symbols = element(renderer, "rules", key="root"), element(renderer, "symbols")
    kinds = {
        False: ("Published site", '"published"', _marker("circle", 1.8, "#ffffff")),
        True: ("This study's site", 'NOT "published"', _marker("triangle", 3, OWN_SITE)),
    }
    for number, kind in enumerate(sorted(set(own))):
        label, test, parts = kinds[kind]
        test = test if len(set(own)) > 1 else ""
        element(rules, "rule", key=f"rule{number}", filter=test, label=label, symbol=number)
        _symbol(symbols, number, "marker", parts)
    return style


def towns() -> Element:
    """Small squares, each labelled with its `name`."""
    style = _single(_POINT, "marker", _marker("square", 0.6, INK))
    style.set("labelsEnabled", "1")
    settings = element(element(style, "labeling", type="simple"), "settings")
    font = {"fontFamily": "Arial", "fontSize": 7, "fontWeight": 50, "textColor": "43,43,43,255"}
    text = element(settings, "text-style", None, fieldName="name", **font)
    element(text, "text-buffer", bufferDraw=1, bufferSize=0.5, bufferColor="255,255,255,255")
    element(settings, "placement", placement=0, dist=0.6)
    return style


def shapes(colour: str | None, outline: str, width: float) -> Element:
    """Polygons in one colour, or as outlines where there is none."""
    return _single(_POLYGON, "fill", _fill(colour, outline, width))


def hatching() -> Element:
    """Polygons as diagonal lines through which the map shows."""
    return _single(_POLYGON, "fill", _hatch())


def classes(views: Mapping[str, tuple[str, str]], colours: Colormap, span: Span) -> Element:
    """Polygons in six classes. Each titled view is a column and a filter for hatching."""
    style = _style(_POLYGON)
    renderer = element(style, "renderer-v2", type="RuleRenderer")
    listed, symbols = element(renderer, "rules", key="root"), element(renderer, "symbols")
    for title, (column, hatched) in views.items():
        view = element(listed, "rule", key=column, label=title, checkstate=int(not len(listed)))
        rules = _class_rules(column, colours, span)
        rules.append((hatched, "Mostly outside the area of applicability", _hatch()))
        for test, label, parts in rules:
            number = len(symbols)
            element(view, "rule", key=f"rule{number}", filter=test, label=label, symbol=number)
            _symbol(symbols, number, "fill", parts)
    return style


def _class_rules(column: str, colours: Colormap, span: Span) -> list[tuple[str, str, Parts]]:
    low, high = _widened(span)
    digits = _digits((low, high))
    texts = [f"{edge:.{digits}f}" for edge in np.linspace(low, high, 7)[1:-1]]
    outline = "#555555"
    rules = []
    for start, end, share in zip([None, *texts], [*texts, None], np.linspace(0, 1, 6), strict=True):
        tests = [f'"{column}" {sign} {edge}' for sign, edge in ((">=", start), ("<", end)) if edge]
        label = f"{start} to {end}" if start and end else f"< {end}" if end else f"≥ {start}"
        rules.append((" AND ".join(tests), label, _fill(to_hex(colours(share)), outline, 0.15)))
    return [*rules, (f'"{column}" IS NULL', "No mapped sea", _fill(None, outline, 0.15))]
