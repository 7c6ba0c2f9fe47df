"""The baseline's job done by QGIS's own algorithms: intersect, dissolve, save.

Usage: /usr/bin/python3 qgis_overlay.py DIR, where DIR was written by make_maps.py.
"""

import os
import sys
from pathlib import Path
from typing import Any

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsRectangle,
    QgsVectorLayer,
)

BLOCK_M = 10_000


def main(folder: Path) -> None:
    context = QgsProcessingContext()

    def native(name: str, **parameters: Any) -> Any:
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"native:{name}")
        results, done = algorithm.run(
            {"OUTPUT": "memory:"} | parameters, context, QgsProcessingFeedback()
        )
        if not done:
            sys.exit(f"QGIS could not run {name}")
        return results["OUTPUT"]

    cover, soil, regions = (
        QgsVectorLayer(str(folder / f"{name}.gpkg")) for name in ("landcover", "soil", "regions")
    )
    cover.setSubsetString("clc IN (311, 312, 313, 321, 322, 412)")
    box = soil.extent()
    corners = box.xMinimum(), box.yMinimum(), box.xMaximum() + BLOCK_M, box.yMaximum() + BLOCK_M
    extent = QgsRectangle(*(value // BLOCK_M * BLOCK_M for value in corners))
    blocks = native(
        "creategrid", TYPE=2, EXTENT=extent, HSPACING=BLOCK_M, VSPACING=BLOCK_M, CRS=soil.crs()
    )
    zones = native(
        "intersection", INPUT=soil, OVERLAY=regions, INPUT_FIELDS=["smu"], OVERLAY_FIELDS=["region"]
    )
    zones = native("intersection", INPUT=zones, OVERLAY=blocks, OVERLAY_FIELDS=["id"])
    parts = native("intersection", INPUT=cover, OVERLAY=zones, INPUT_FIELDS=["clc"])
    (target := folder / "qgis.gpkg").unlink(missing_ok=True)
    native("dissolve", INPUT=parts, FIELD=["id", "smu", "region", "clc"], OUTPUT=str(target))
    print(QgsVectorLayer(str(target)).featureCount(), "units")


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QgsApplication([], False)
    app.initQgis()
    provider = QgsNativeAlgorithms()
    app.processingRegistry().addProvider(provider)
    main(Path(sys.argv[1]))
    app.exitQgis()
