"""Results that become raster layers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingDestinationParameter, QgsProcessingParameterRasterDestination

from .job import Job
from .output import DataOutput, place, starts_with
from .run import Run, refusal
from .styles import style_when_loaded

TIFF_SIGNATURES = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")


class RasterOutput(DataOutput):
    def define(self, is_optional: bool) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterRasterDestination(self.name, self.label, None, is_optional)

    def request(self, run: Run) -> dict[str, Any]:
        destination = self.destination(run)
        if destination != QgsProcessing.TEMPORARY_OUTPUT and not destination.lower().endswith((".tif", ".tiff")):
            raise refusal(self.parameter, f"it is a GeoTIFF, so {destination} must end in .tif.")
        return super().request(run)

    def store(self, run: Run, job: Job, result: Any) -> str:
        path = job.download(self.parameter.identifier)
        if not starts_with(path, *TIFF_SIGNATURES):
            raise refusal(self.parameter, "the server sent something that is not a GeoTIFF.")
        target = str(run.algorithm.parameterAsOutputLayer(run.parameters, self.name, run.context))
        # An earlier file's statistics, CRS and overviews would be taken for this one's.
        place(path, target, stale=(".aux.xml", ".ovr", ".msk"))
        style_when_loaded(run, self.parameter, [target])
        return target
