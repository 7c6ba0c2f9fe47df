"""QGIS styles, stored in the GeoPackage so that a layer opens as a finished map."""

from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from lookups.binary_files import sql_name
from receptors.geopackage.classes import ECOSYSTEMS, NO_RESULT, OTHER_ECOSYSTEM, Scale, scale
from receptors.geopackage.columns import parse_column

TABLE = "layer_styles"
Class = tuple[str, str, str]  # filter, label, colour
LOAD_TOLERANCE = 1e-6  # so that a mean of 10,000s is not drawn as under 10,000


def _ranges(column: str, classes: Scale) -> list[Class]:
    above, below = (">=", "<") if classes.up else (">", "<=")
    limits = [value - LOAD_TOLERANCE if classes.up else value for value in classes.breaks]
    lower = ["", *(f"{sql_name(column)} {above} {limit!r}" for limit in limits)]
    upper = [*(f"{sql_name(column)} {below} {limit!r}" for limit in limits), ""]
    filters = (" AND ".join(filter(None, pair)) for pair in zip(lower, upper, strict=True))
    labels = (
        f"{text} {classes.unit}" if any(map(str.isdigit, text)) else text for text in classes.labels
    )
    return list(zip(filters, labels, classes.colours, strict=True))


def _ecosystems(names: list[str]) -> list[Class]:
    quoted = (name.replace("\\", "\\\\").replace("'", "''") for name in names)
    return [
        (f"\"ecosystem\" = '{literal}'", name, ECOSYSTEMS.get(name, OTHER_ECOSYSTEM))
        for name, literal in zip(names, quoted, strict=True)
    ]


def _symbol(symbols: Element, name: str, colour: str, layer: str, kind: str) -> None:
    rgba = ",".join(str(byte) for byte in bytes.fromhex(colour[1:] + "ff"))
    if kind == "Point":
        shape, drawing = "marker", "SimpleMarker"
        options = {"name": "circle", "size": "2.6", "outline_color": "60,60,60,255"}
    else:  # a hairline in the fill's own colour hides the seams between blocks
        shape, drawing = "fill", "SimpleFill"
        options = {
            "outline_color": rgba if layer in ("units", "differences") else "255,255,255,255"
        }
    symbol = SubElement(symbols, "symbol", type=shape, name=name, alpha="1")
    values = SubElement(
        SubElement(symbol, "layer", {"class": drawing, "enabled": "1"}), "Option", type="Map"
    )
    for key, value in (options | {"color": rgba, "outline_width": "0"}).items():
        SubElement(values, "Option", type="QString", name=key, value=value)


def _qml(layer: str, columns: list[str], kind: str | None, title: str, classes: list[Class]) -> str:
    """Rules rather than ranges, because only an ELSE rule shows features without a value."""
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Fields" if kind else "Fields"
    )
    if kind:
        renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
        rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
        heading = SubElement(rules, "rule", key="title", label=title)
        for number, (condition, label, colour) in enumerate(
            [*classes, ("ELSE", "no result", NO_RESULT)]
        ):
            SubElement(
                heading,
                "rule",
                key=f"class{number}",
                filter=condition,
                label=label,
                symbol=str(number),
            )
            _symbol(symbols, str(number), colour, layer, kind)
    aliases = SubElement(root, "aliases")
    for index, column in enumerate(columns, 1):
        name, alias = parse_column(column)
        if name:
            SubElement(aliases, "alias", field=column, index=str(index), name=alias)
    return tostring(root, encoding="unicode")


def style_rows(
    layer: str, columns: list[str], kind: str | None, themes: list[str], ecosystems: list[str]
) -> list[dict[str, Any]]:
    """The rows of layer_styles: a style for each column in `themes`, or just the aliases."""
    looks: list[tuple[str, str, list[Class]]] = []
    for column in themes if kind else ():
        if classes := scale(column):
            looks.append((column, classes.title, _ranges(column, classes)))
        elif column == "ecosystem":
            looks.append((column, "Ecosystem", _ecosystems(ecosystems)))
    return [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": layer,
            "f_geometry_column": "geom" if kind else "",
            "styleName": name,
            "styleQML": _qml(layer, columns, kind, title, classes),
            "styleSLD": "",
            "useAsDefault": number == 0,
            "description": title,
            "owner": "",
            "ui": "",
            "update_time": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z"),
        }
        for number, (name, title, classes) in enumerate(looks or [(layer, "", [])])
    ]
