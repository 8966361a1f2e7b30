"""Results that are saved as a file or a folder."""

from __future__ import annotations

import os
import re
import shutil
import zipfile
import zlib
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
)

from . import text
from .description import Format
from .job import Job
from .output import DataOutput, place, starts_with
from .raster_outputs import TIFF_SIGNATURES
from .run import Run, refusal
from .styles import style_when_loaded

SPELLINGS = {"tiff": "tif", "jpeg": "jpg", "htm": "html"}
MOST_LOADED = 20


class FileOutput(DataOutput):
    def define(self, is_optional: bool) -> QgsProcessingDestinationParameter:
        extensions = dict.fromkeys(each.extension for each in [self.format, *self.parameter.formats])
        filters = ";;".join(f"{each.upper()} files (*.{each})" for each in extensions)
        return QgsProcessingParameterFileDestination(self.name, self.label, filters, None, is_optional)

    def format_for(self, run: Run) -> Format:
        """The file's extension chooses among the formats."""
        suffix, formats = os.path.splitext(self.destination(run))[1].lower()[1:], self.parameter.formats
        if len(formats) == 1 or not suffix:
            return self.format
        for each in formats:
            if each.extension in (suffix, SPELLINGS.get(suffix)):
                return each
        endings = ", ".join(dict.fromkeys(f".{each.extension}" for each in formats))
        raise refusal(self.parameter, f"it has no format for .{suffix}. Its name may end in {endings}.")

    def store(self, run: Run, job: Job, result: Any) -> str:
        target = str(run.algorithm.parameterAsFileOutput(run.parameters, self.name, run.context))
        place(job.download(self.parameter.identifier), target)
        if result.get("members") and not target.lower().endswith(".zip"):
            run.feedback.pushWarning(f"{self.label}: the process wrote several files, so {target} is a zip of them.")
        return target


class FolderOutput(DataOutput):
    def define(self, is_optional: bool) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterFolderDestination(self.name, self.label, None, is_optional)

    def store(self, run: Run, job: Job, result: Any) -> str:
        folder = str(run.algorithm.parameterAsFileOutput(run.parameters, self.name, run.context))
        archive = job.download(self.parameter.identifier)
        os.makedirs(folder, exist_ok=True)
        try:
            files = self.unpack(run, archive, os.path.realpath(folder))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise refusal(self.parameter, f"the server sent a zip that cannot be read: {error}") from None
        # A model's folders are mostly steps on the way.
        if run.context.project() and not run.context.expressionContext().hasVariable("model_name"):
            self.load_rasters(run, files)
        return folder

    def unpack(self, run: Run, path: str, folder: str) -> list[str]:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            for name in archive.namelist():
                target = os.path.realpath(os.path.join(folder, name))
                if re.search(r"^/|^\w:|\\|(^|/)\.\.(/|$)", name) or not target.startswith(os.path.join(folder, "")):
                    raise refusal(self.parameter, f"the server sent the file {name}, which is outside the folder.")
            if sum(member.file_size for member in members) > shutil.disk_usage(folder).free:
                raise refusal(self.parameter, f"its files do not fit on the disk of {folder}.")
            paths = []
            for member in members:
                run.check_cancelled()
                paths.append(archive.extract(member, folder))
        return [each for each in paths if os.path.isfile(each)]

    def load_rasters(self, run: Run, files: list[str]) -> None:
        rasters = [path for path in files if path.lower().endswith((".tif", ".tiff"))]
        for path in rasters if len(rasters) <= MOST_LOADED else []:
            stem = os.path.splitext(path)[0]
            # QGIS and GDAL would also open a style or an overview beside it, whatever that holds.
            companions = [each for each in files if each.lower().startswith(f"{stem.lower()}.") and each != path]
            if (
                "|" in path
                or not starts_with(path, *TIFF_SIGNATURES)
                or any(not each.endswith(".json") for each in companions)
            ):
                continue
            name = text.label(os.path.basename(stem))
            details = QgsProcessingContext.LayerDetails(
                name, run.context.project(), self.name, QgsProcessingUtils.LayerHint.Raster
            )
            run.context.addLayerToLoadOnCompletion(path, details)
            style_when_loaded(run, self.parameter, [path])
