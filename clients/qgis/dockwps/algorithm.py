"""A process as a Processing algorithm."""

from __future__ import annotations

import shutil
import tempfile
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)

from . import text
from .description import Process
from .errors import MALFORMED, Cancelled, QgsProcessingException
from .form import Form
from .inputs import input_for
from .job import Job
from .outputs import outputs_for
from .run import Run, refusal
from .servers import Server


class ProcessAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, server: Server, process: Process) -> None:
        super().__init__()
        self.server = server
        self.process = process
        self.inputs = [input_for(parameter) for parameter in process.inputs]
        self.outputs = [output for parameter in process.outputs for output in outputs_for(parameter)]

    def createInstance(self) -> ProcessAlgorithm:
        return ProcessAlgorithm(self.server, self.process)

    def name(self) -> str:
        return f"{self.server.name}.{text.name(self.process.identifier)}"

    def displayName(self) -> str:
        return self.process.label

    def group(self) -> str:
        return self.server.name

    def groupId(self) -> str:
        return self.server.name

    def tags(self) -> list[str]:
        return [text.label(self.process.identifier), *self.process.keywords]

    def shortDescription(self) -> str:
        return text.label(self.process.description)

    def shortHelpString(self) -> str:
        process = self.process
        lines = [text.markup(process.description)]
        if process.unavailable:
            lines.append(f"<b>It could not run when it was listed:</b> {text.markup(process.unavailable)}")
        for parameter in process.inputs + process.outputs:
            if parameter.description:
                lines.append(f"<b>{text.markup(parameter.label)}</b>: {text.markup(parameter.description)}")
        lines.append(f"Your data is sent to {text.markup(self.server.url)}.")
        return "\n".join(lines)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for each in self.inputs:
            definition = each.define()
            definition.setHelp(text.plain(each.parameter.description))
            self.addParameter(definition)
        for output in self.outputs:
            output.add_to(self, is_optional=len(self.outputs) > 1)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        folder = tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())
        try:
            return self.execute(Run(self.server, self, parameters, context, feedback, folder))
        except Cancelled:
            return {}
        except (QgsProcessingException, OSError) as error:
            raise QgsProcessingException(text.plain(error)) from None
        except MALFORMED as error:
            raise QgsProcessingException(text.plain(f"The server's answer cannot be used: {error!r}")) from None
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def execute(self, run: Run) -> dict[str, Any]:
        wanted = [output for output in self.outputs if output.is_wanted(run)]
        if self.outputs and not wanted:
            raise QgsProcessingException("Every output is skipped. Choose where to put at least one.")
        requested: dict[str, Any] = {}
        for output in wanted:
            if output.parameter.identifier in requested:
                raise refusal(output.parameter, "a run gives it either as a layer or as a file. Skip one of the two.")
            requested[output.parameter.identifier] = output.request(run)
        form = Form(requested)
        for each in self.inputs:
            form.add(each.parameter.identifier, each.values(run))

        job = Job.start(run, self.process.identifier, form)
        try:
            results = job.wait()
            stored = {}
            for output in wanted:
                if output.parameter.identifier in results:
                    stored[output.name] = output.store(run, job, results[output.parameter.identifier])
                elif output.parameter.formats:
                    run.feedback.pushInfo(f"{output.parameter.label}: the process did not produce it.")
            return stored
        except Cancelled:
            job.dismiss()
            raise
