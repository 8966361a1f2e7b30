"""Reports the titles that OWSLib reads for one process."""

import json
import sys

from owslib.wps import WebProcessingService

task: dict[str, str] = json.load(sys.stdin)
wps = WebProcessingService(task["url"])
process = wps.describeprocess(task["process"])
execution = wps.execute(task["process"], [("text", "a")], output=[("text", False, None)], mode="sync")
json.dump(
    {
        "offered": {each.identifier: each.title for each in wps.processes}[task["process"]],
        "described": process.title,
        "inputs": [each.title for each in process.dataInputs],
        "outputs": [each.title for each in process.processOutputs],
        "results": [each.title for each in execution.processOutputs],
    },
    sys.stdout,
)
