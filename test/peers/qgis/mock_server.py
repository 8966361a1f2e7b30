"""Uses the plugin with a server that the test makes up, for mock-server.test.ts."""

import os

from harness import folder, open_dialog, registry, report, run, scenario, start_plugin, to_map
from qgis.core import QgsApplication, QgsRenderContext, QgsTask
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtGui import QColor, QTextDocument
from qgis.PyQt.QtWidgets import QLabel, QTextEdit, QWidget

task = globals()["task"]
plugin = start_plugin(task["plugin"], task["servers"])
result = report


def colours_of(layer):
    """What is drawn for each feature, or for the first three cells."""
    renderer = layer.renderer().clone()
    if hasattr(layer, "bandCount"):
        block = layer.renderer().block(1, layer.extent(), layer.width(), layer.height())
        return [QColor.fromRgba(block.color(0, column)).name(QColor.HexArgb) for column in range(3)]
    context = QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        colours += [symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)]
    renderer.stopRender(context)
    return colours


@scenario
def listing():
    algorithms = plugin.provider.algorithms()
    names = {each.name(): [parameter.name() for parameter in each.parameterDefinitions()] for each in algorithms}
    return {"names": names, "warnings": plugin.provider.warningMessage().splitlines()}


@scenario
def hostile_text():
    algorithm = next(each for each in registry.providerById("dockwps").algorithms() if "evil" in each.name())
    dialog = open_dialog(algorithm.id())
    texts = [each.text() for each in dialog.findChildren(QLabel)] + [
        each.toHtml() for each in dialog.findChildren(QTextEdit)
    ]
    texts += [each.toolTip() for each in dialog.findChildren(QWidget)] + [
        algorithm.displayName(),
        algorithm.shortDescription(),
    ]
    help_text = QTextDocument()
    help_text.setHtml(algorithm.shortHelpString())
    outputs = {each.name(): "TEMPORARY_OUTPUT" for each in algorithm.destinationParameterDefinitions()}
    seen, _ = run(algorithm.create(), outputs)
    failed, _ = run("mock.failing", {})
    return {"shown": texts, "help": help_text.toPlainText(), "run": seen, "failed": failed}


@scenario
def hostile_results():
    os.makedirs(os.path.join(folder, "linked"))
    os.symlink(task["outside"], os.path.join(folder, "linked", "link"))
    seen = {name: run(f"mock.{name}", {"out": os.path.join(folder, name)})[0]["errors"] for name in task["folders"]}
    for name in task["layers"]:
        said, layers = run(f"mock.{name}", {"out": to_map()})
        seen[name] = [*said["errors"], *(layer.name() for layer in layers)]
    return seen


@scenario
def styles():
    seen = {}
    for name in task["styled"]:
        said, (layer,) = run(f"mock.{name}", {"out": to_map()})
        seen[name] = said["warnings"] or colours_of(layer)
    return seen


@scenario
def outage():
    return run("mock.restarting", {})[0]


@scenario
def many_requests():
    from dockwps.network import Request
    from dockwps.servers import Server

    server, answers = Server("busy", task["busy"]), []

    def work(_):
        for _ in range(1000):
            answers.append(Request(server, server.url).wait())

    loop, manager = QEventLoop(), QgsApplication.taskManager()
    tasks = [QgsTask.fromFunction("requests", work) for _ in range(2)]
    for each in tasks:
        manager.addTask(each)
    manager.allTasksFinished.connect(loop.quit)
    loop.exec()
    return answers.count(b"here")
