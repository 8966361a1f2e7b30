"""Vector layers and tables. They are written anew, so that selections, filters, joins and unsaved edits count."""

from __future__ import annotations

import csv
import os
from typing import Any, Iterator

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProviderRegistry,
)

from . import text
from .description import CSV, GEOPACKAGE
from .form import Upload
from .input import Input, lines_of
from .packages import column_names, write_package
from .run import Run, refusal
from .values import is_null, written


class VectorInput(Input):
    def define(self) -> QgsProcessingParameterDefinition:
        kind = QgsProcessing.SourceType.TypeVector
        if self.parameter.is_list:
            return QgsProcessingParameterMultipleLayers(self.name, self.label, kind, None, self.is_optional)
        return QgsProcessingParameterFeatureSource(self.name, self.label, [kind], None, self.is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        values = lines_of(given) if isinstance(given, list) else [given]
        return [self.export(run, self.source_of(run, value)) for value in values]

    def source_of(self, run: Run, value: Any) -> QgsProcessingFeatureSource:
        if isinstance(value, str) and os.path.isfile(value):
            tables = [
                each.name() for each in QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(value)
            ]
            if len(tables) > 1:
                raise refusal(
                    self.parameter, f"{value} has the layers {', '.join(tables)}. Add |layername= and one of them."
                )
        source = run.algorithm.parameterAsSource({self.name: value}, self.name, run.context)
        if source is None:
            raise refusal(self.parameter, f"{value} is not a vector layer that QGIS can open.")
        return source

    def features(self, run: Run, source: QgsProcessingFeatureSource) -> Iterator[QgsFeature]:
        """Invalid geometries are sent too. The process may be one that repairs them."""
        count = 0
        for feature in source.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ):
            run.check_cancelled()
            count += 1
            yield feature
        run.feedback.pushInfo(f"{self.label}: {count} {'feature is' if count == 1 else 'features are'} sent.")

    def file_name(self, source: QgsProcessingFeatureSource, suffix: str) -> str:
        return text.name(source.sourceName().replace(" ", "_") or self.name) + suffix

    def export(self, run: Run, source: QgsProcessingFeatureSource) -> Upload:
        for index, name in column_names(source).items():
            own = source.fields().at(index).name()
            if name != own:
                run.feedback.pushWarning(f"{self.label}: {own} is sent as {name}, since another field has its name.")
        path = run.new_path(self.file_name(source, ".gpkg"))
        try:
            write_package(path, source, self.features(run, source))
        except RuntimeError as error:
            raise refusal(self.parameter, f"it could not be written as a GeoPackage. {error}") from None
        return Upload(path, GEOPACKAGE)


class TableInput(VectorInput):
    def read(self, run: Run, given: Any) -> list[Any]:
        # The server knows more ways to write a table than QGIS guesses.
        if isinstance(given, str) and os.path.isfile(given) and given.lower().endswith((".csv", ".tsv", ".txt")):
            return [Upload(given)]
        return super().read(run, given)

    def export(self, run: Run, source: QgsProcessingFeatureSource) -> Upload:
        """Not with GDAL, which would round numbers to 15 digits."""
        path = run.new_path(self.file_name(source, ".csv"))
        with open(path, "w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(source.fields().names())
            for feature in self.features(run, source):
                table.writerow(["" if is_null(value) else written(value) for value in feature.attributes()])
        return Upload(path, CSV)
