"""The server that dockwps is set against: PyWPS, with one trivial process in a container and one without."""
import os
import subprocess

from pywps import LiteralInput, LiteralOutput, Process, Service


def echo(identifier, command):
    def handler(request, response):
        text = request.inputs["text"][0].data
        response.outputs["out"].data = subprocess.run([*command, text], capture_output=True, check=True, text=True).stdout
        return response

    inputs = [LiteralInput("text", "text", data_type="string")]
    outputs = [LiteralOutput("out", "out", data_type="string")]
    return Process(handler, identifier, identifier, inputs=inputs, outputs=outputs)


in_container = ["docker", "run", "--rm", "--network", "none", os.environ["BENCH_IMAGE"], "echo"]
application = Service([echo("docker", in_container), echo("bare", ["echo"])], [os.environ["BENCH_CONFIG"]])
