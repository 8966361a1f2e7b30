"""Files and folders."""

from __future__ import annotations

import os
import re
import zipfile
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
)

from .form import Upload
from .input import Input, lines_of
from .run import Run, refusal


class FileInput(Input):
    """A URL in place of a path is left for the server to fetch."""

    def define(self) -> QgsProcessingParameterDefinition:
        if self.parameter.is_list:
            kind = QgsProcessing.SourceType.TypeFile
            return QgsProcessingParameterMultipleLayers(self.name, self.label, kind, None, self.is_optional)
        # QGIS's own filter refuses a name that has no dot.
        return QgsProcessingParameterFile(self.name, self.label, optional=self.is_optional, fileFilter="All files (*)")

    def read(self, run: Run, given: Any) -> list[Any]:
        places = [str(place) for place in lines_of(given)]
        values = [
            {"href": place} if re.match(r"(https?|s3)://", place) else self.upload(run, place) for place in places
        ]
        if len({type(value) for value in values}) > 1:
            raise refusal(self.parameter, "give either files or URLs, since a mix would lose its order.")
        return values

    def upload(self, run: Run, path: str) -> Upload:
        if not os.path.isfile(path):
            raise refusal(self.parameter, f"{path} is not a file.")
        return Upload(path)


class FolderInput(FileInput):
    def define(self) -> QgsProcessingParameterDefinition:
        if self.parameter.is_list:
            return self.define_lines()
        folder = QgsProcessingParameterFile.Behavior.Folder
        return QgsProcessingParameterFile(self.name, self.label, folder, optional=self.is_optional)

    def upload(self, run: Run, path: str) -> Upload:
        """A file is taken for an archive of the folder."""
        if os.path.isfile(path):
            return Upload(path)
        if not os.path.isdir(path):
            raise refusal(self.parameter, f"{path} is not a folder.")
        # The server removes an outer folder that is named like its archive.
        name = os.path.basename(os.path.abspath(path))
        target = run.new_path(f"{name}.zip")
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for parent, folders, files in os.walk(path, onerror=rethrow):
                for entry in [os.path.join(parent, each) for each in sorted(folders + files)]:
                    run.check_cancelled()
                    if os.path.islink(entry) and os.path.isdir(entry):
                        raise refusal(self.parameter, f"{entry} is a link to a folder, which cannot be sent.")
                    archive.write(entry, os.path.join(name, os.path.relpath(entry, path)))
        return Upload(target)


def rethrow(error: OSError) -> None:
    raise error
