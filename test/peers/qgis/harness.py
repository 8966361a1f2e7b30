"""What the scripts of this folder share. They use the plugin as QGIS does, and only report what they see."""

import io
import os
import sys
import tempfile
import traceback
import urllib.request
import zipfile
from unittest import mock

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsSettings,
)
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QEventLoop, QVariant
from qgis.PyQt.QtWidgets import QMainWindow

window = QMainWindow()
iface = qgis.utils.iface = mock.Mock()
iface.mainWindow.return_value = window
iface.mapCanvas.return_value = QgsMapCanvas(window)
iface.messageBar.return_value = QgsMessageBar(window)
iface.activeLayer.return_value = iface.browserModel.return_value = None

project = QgsProject.instance()
registry = QgsApplication.processingRegistry()
folder = tempfile.mkdtemp()
report = {}
# Python would otherwise collect their widgets on whichever thread is running.
dialogs = []


def scenario(function):
    """Runs it at once. One that fails leaves the others their say."""
    try:
        report[function.__name__] = function()
    except Exception:
        report[function.__name__] = {"crash": traceback.format_exc()}
    project.clear()


def store_password(password):
    manager = QgsApplication.authManager()
    manager.setMasterPassword("master", True)
    config = QgsAuthMethodConfig("Basic")
    config.setName("token")
    config.setConfigMap({"username": "anyone", "password": password})
    return manager.storeAuthenticationConfig(config)[1].id()


def start_plugin(zip_url, servers):
    """Installs the plugin into the profile, as the plugin manager does."""
    from processing.core.Processing import Processing

    Processing.initialize()
    plugins = os.path.join(QgsApplication.qgisSettingsDirPath(), "python", "plugins")
    with urllib.request.urlopen(zip_url) as answer:
        zipfile.ZipFile(io.BytesIO(answer.read())).extractall(plugins)
    settings = QgsSettings()
    settings.setValue("PythonPlugins/dockwps", True)
    for name, (url, token) in servers.items():
        settings.setValue(f"dockwps/servers/{name}/url", url)
        settings.setValue(f"dockwps/servers/{name}/authcfg", store_password(token) if token else "")
    settings.sync()
    sys.path.append(plugins)
    plugin = __import__("dockwps").classFactory(iface)
    plugin.initGui()
    return plugin


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_on=None):
        super().__init__()
        self.seen = {"info": [], "warnings": [], "errors": [], "log": [], "status": [], "progress": []}
        self.cancel_on = cancel_on
        self.progressChanged.connect(self.seen["progress"].append)

    def pushInfo(self, text):
        self.seen["info"].append(text)

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def reportError(self, text, fatalError=False):
        self.seen["errors"].append(text)

    def setProgressText(self, text):
        self.seen["status"].append(text)

    def pushConsoleInfo(self, text):
        self.seen["log"].append(text)
        if text == self.cancel_on:
            self.cancel()


def to_map(destination="TEMPORARY_OUTPUT"):
    return QgsProcessingOutputLayerDefinition(destination, project)


def run(algorithm, parameters, cancel_on=None):
    """Runs on another thread and loads the results, as the dialog does. Gives what was said, and the new layers."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    if isinstance(algorithm, str):
        algorithm = registry.createAlgorithmById(f"dockwps:{algorithm}")
    context, feedback = QgsProcessingContext(), Feedback(cancel_on)
    context.setProject(project)
    before = set(project.mapLayers())
    is_valid, problem = algorithm.checkParameterValues(parameters, context)
    if not is_valid:
        return {"errors": [problem]}, []
    loop = QEventLoop()
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, results: feedback.seen.update(ok=ok, results=results))
    # Deleting a task takes Qt's lock and then Python's. The next run's requests take them in the other order.
    task.destroyed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    if feedback.seen["ok"]:
        handleAlgorithmResults(algorithm, context, feedback, parameters=parameters)
    results = feedback.seen["results"]
    feedback.seen["results"] = {name: plain(value) for name, value in results.items() if not name.startswith("CHILD_")}
    layers = [layer for key, layer in project.mapLayers().items() if key not in before]
    return feedback.seen, sorted(layers, key=lambda layer: layer.name())


def plain(value):
    if isinstance(value, QVariant):
        return None
    if isinstance(value, int) and value > 2**53:
        return str(value)
    if hasattr(value, "toString"):
        return value.toString(1)
    return value if isinstance(value, (str, int, float, list, type(None))) else repr(value)


def rows(layer):
    return [
        {**dict(zip(layer.fields().names(), map(plain, each.attributes()))), "wkt": each.geometry().asWkt(6)}
        for each in layer.getFeatures()
    ]


def open_dialog(algorithm_id):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    dialog = AlgorithmDialog(registry.createAlgorithmById(algorithm_id), parent=window)
    dialog.show()
    dialogs.append(dialog)
    return dialog


def dialog_values(dialog):
    """What Run would pass on. It reads the fields one by one, since some may still be blank."""
    return {name: wrapper.parameterValue() for name, wrapper in dialog.mainWidget().wrappers.items()}
