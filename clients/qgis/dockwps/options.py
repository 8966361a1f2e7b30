"""The page of QGIS's options on which servers are added."""

from __future__ import annotations

from qgis.gui import QgsAuthConfigSelect, QgsOptionsPageWidget, QgsOptionsWidgetFactory
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from .provider import Provider
from .servers import Server, load_servers, save_servers


def text_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class ServerDialog(QDialog):
    def __init__(self, parent: QWidget, server: Server, other_names: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("dockwps server")
        self.setMinimumWidth(520)
        self.other_names = other_names
        self.name = QLineEdit(server.name)
        self.url = QLineEdit(server.url)
        self.url.setPlaceholderText("http://127.0.0.1:8080")
        self.auth = QgsAuthConfigSelect(self)
        self.auth.setConfigId(server.authcfg)
        self.problem = text_label()
        buttons = QDialogButtonBox()
        buttons.addButton(QDialogButtonBox.StandardButton.Ok)
        buttons.addButton(QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("Name", self.name)
        form.addRow("Address", self.url)
        form.addRow("Authentication", self.auth)
        form.addRow(
            "", text_label("For a token, add Basic authentication with any user name, and the token as its password.")
        )
        form.addRow(self.problem)
        form.addRow(buttons)

    def server(self) -> Server:
        return Server(self.name.text().strip(), self.url.text().strip(), self.auth.configId())

    def accept(self) -> None:
        server = self.server()
        is_taken = server.name.lower() in self.other_names
        problem = f"Another server is called {server.name}." if is_taken else server.problem()
        if problem:
            self.problem.setText(problem)
        else:
            super().accept()


class OptionsPage(QgsOptionsPageWidget):
    def __init__(self, parent: QWidget | None, provider: Provider) -> None:
        super().__init__(parent)
        self.provider = provider
        self.servers = load_servers()
        self.rows = QListWidget()
        self.rows.itemDoubleClicked.connect(lambda: self.edit(self.rows.currentRow()))
        self.status = text_label(provider.warningMessage())
        buttons = QHBoxLayout()
        for title, action in [
            ("Add…", lambda: self.edit(len(self.servers))),
            ("Edit…", lambda: self.edit(self.rows.currentRow())),
            ("Remove", self.remove),
            ("Save and reload", self.reload),
        ]:
            button = QPushButton(title)
            button.clicked.connect(action)
            buttons.addWidget(button)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.addWidget(text_label("The processes of these servers appear in the Processing toolbox, under dockwps."))
        layout.addWidget(self.rows)
        layout.addLayout(buttons)
        layout.addWidget(self.status)
        self.show_servers()

    def show_servers(self) -> None:
        self.rows.clear()
        self.rows.addItems([f"{server.name}: {server.url}" for server in self.servers])

    def edit(self, row: int) -> None:
        if row < 0:
            return
        others = [server.name.lower() for index, server in enumerate(self.servers) if index != row]
        dialog = ServerDialog(self, self.servers[row] if row < len(self.servers) else Server("", ""), others)
        if dialog.exec():
            self.servers[row : row + 1] = [dialog.server()]
            self.show_servers()

    def remove(self) -> None:
        if self.rows.currentRow() >= 0:
            del self.servers[self.rows.currentRow()]
            self.show_servers()

    def reload(self) -> None:
        save_servers(self.servers)
        self.provider.refreshAlgorithms()
        self.status.setText(f"Processes found: {len(self.provider.algorithms())}\n{self.provider.warningMessage()}")

    def apply(self) -> None:
        if self.servers != load_servers():
            self.reload()


class OptionsFactory(QgsOptionsWidgetFactory):
    def __init__(self, provider: Provider) -> None:
        super().__init__()
        self.provider = provider
        self.setTitle("dockwps")
        self.setIcon(provider.icon())

    def createWidget(self, parent: QWidget | None = None) -> OptionsPage:
        return OptionsPage(parent, self.provider)
