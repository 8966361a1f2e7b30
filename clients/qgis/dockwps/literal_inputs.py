"""Numbers, text, choices, dates and secrets. The server checks each value, so none is rounded or cut here."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsProcessingParameterAuthConfig,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from . import text
from .description import Parameter
from .input import Input, lines_of
from .run import Run, refusal
from .values import written

# QGIS's field for integers holds no more.
LARGEST_INTEGER = 2**31 - 1
# Given no limit, a field would stop at 999,999,999.
NO_LIMIT = 1e300


class TextInput(Input):
    def default(self) -> Any:
        return self.parameter.defaults[0] if self.parameter.defaults else None

    def define(self) -> QgsProcessingParameterDefinition:
        default = None if self.default() is None else text.printable(written(self.default()))
        # QGIS takes an empty text only for an optional parameter.
        is_optional = self.is_optional or (self.parameter.type == "string" and default is not None)
        return QgsProcessingParameterString(self.name, self.label, default, "\n" in (default or ""), is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        if isinstance(given, list):
            raise refusal(self.parameter, f"it takes one value, not {len(given)}.")
        return [written(given)]

    def values(self, run: Run) -> list[Any]:
        # Whoever clears a text that has a default wants no text, rather than the default.
        is_cleared = self.parameter.type == "string" and self.default() and run.parameters.get(self.name) == ""
        return [""] if is_cleared else super().values(run)


class ListInput(Input):
    def define(self) -> QgsProcessingParameterDefinition:
        return self.define_lines(text.printable("\n".join(map(written, self.parameter.defaults))) or None)

    def read(self, run: Run, given: Any) -> list[Any]:
        return [written(value) for value in lines_of(given)]


class NumberInput(TextInput):
    def define(self) -> QgsProcessingParameterDefinition:
        schema, kinds = self.parameter.schema, QgsProcessingParameterNumber.Type
        known = [Decimal(str(schema[key])) for key in ("default", "minimum", "maximum") if key in schema]
        is_integer = self.parameter.type == "int"
        if is_integer and any(abs(number) > LARGEST_INTEGER for number in known):
            return super().define()
        is_small = is_integer and "minimum" in schema and "maximum" in schema
        kind = kinds.Integer if is_small else kinds.Double
        definition = QgsProcessingParameterNumber(self.name, self.label, kind, self.default(), self.is_optional)
        definition.setMaximum(schema.get("maximum", NO_LIMIT))
        # A field that has nothing else to show is cleared to its minimum.
        if "minimum" in schema or "default" in schema or self.is_optional:
            definition.setMinimum(schema.get("minimum", -NO_LIMIT))
        # The field has six decimals, and would round a default of 1e-9 to zero.
        decimals = max([0, *(-int(number.as_tuple().exponent) for number in known)])
        if is_integer or decimals > 6:
            definition.setMetadata({"widget_wrapper": {"decimals": 0 if is_integer else decimals + 2}})
        return definition


class BooleanInput(TextInput):
    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, bool(self.default()))


def option_text(option: Any) -> str:
    """QGIS would take a text with a comma for two options."""
    return text.plain(written(option)).replace(",", ";")


class ChoiceInput(TextInput):
    """Options go by their text. By their place in the list, `--size=2` could mean 4, and models would go stale."""

    def __init__(self, parameter: Parameter, options: list[Any]) -> None:
        super().__init__(parameter)
        self.options = {option_text(option): written(option) for option in options}
        if len(self.options) < len(set(map(written, options))):
            raise ValueError(f"Two options of {parameter.identifier} look alike.")

    def define(self) -> QgsProcessingParameterDefinition:
        default = None if self.default() is None else option_text(self.default())
        return QgsProcessingParameterEnum(
            self.name, self.label, list(self.options), False, default, self.is_optional, True
        )

    def read(self, run: Run, given: Any) -> list[Any]:
        return [self.options.get(value, value) for value in super().read(run, given)]


class ChoicesInput(Input):
    """For several choices, the field of QGIS 3.22 works only with their places in the list."""

    def options(self) -> list[str]:
        return [written(option) for option in self.parameter.schema["enum"]]

    def define(self) -> QgsProcessingParameterDefinition:
        defaults = [self.options().index(written(value)) for value in self.parameter.defaults]
        labels = [text.label(option) for option in self.options()]
        return QgsProcessingParameterEnum(self.name, self.label, labels, True, defaults or None, self.is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        return [
            self.options()[place] for place in run.algorithm.parameterAsEnums(run.parameters, self.name, run.context)
        ]


class DateInput(TextInput):
    """QGIS's field has no time zone, and the server reads a time without one as UTC."""

    def define(self) -> QgsProcessingParameterDefinition:
        kinds = QgsProcessingParameterDateTime.Type
        parse: Any
        kind, parse, label = {
            "datetime": (kinds.DateTime, QDateTime.fromString, f"{self.label} (UTC)"),
            "date": (kinds.Date, QDate.fromString, self.label),
            "time": (kinds.Time, QTime.fromString, self.label),
        }[self.parameter.type]
        default = parse(self.default().rstrip("Z"), Qt.DateFormat.ISODate) if self.default() else None
        # In place of a time that the local clocks skip, the field would show the present.
        if default is not None and not default.isValid():
            return super().define()
        return QgsProcessingParameterDateTime(self.name, label, kind, default, self.is_optional)


class SecretInput(Input):
    """QGIS writes the values of all other parameters into its log, its history and saved models."""

    def define(self) -> QgsProcessingParameterDefinition:
        label = f"{self.label} (the password of a Basic authentication)"
        return QgsProcessingParameterAuthConfig(self.name, label, None, self.is_optional)

    def read(self, run: Run, given: Any) -> list[Any]:
        is_loaded, config = QgsApplication.authManager().loadAuthenticationConfig(
            str(given), QgsAuthMethodConfig(), True
        )
        if not is_loaded or not config.config("password"):
            raise refusal(self.parameter, "it takes the id of an authentication configuration that has a password.")
        return [config.config("password")]


def literal_input(parameter: Parameter) -> Input:
    if parameter.is_secret:
        return SecretInput(parameter)
    options = parameter.schema.get("enum")
    if parameter.is_list:
        # Options that are numbers would be mistaken for places in the list.
        has_words = options and all(isinstance(option, str) and not option.isdigit() for option in options)
        return ChoicesInput(parameter) if has_words else ListInput(parameter)
    if options:
        return ChoiceInput(parameter, options)
    if parameter.type == "boolean":
        # A check box cannot be left unset.
        return ChoiceInput(parameter, [True, False]) if parameter.is_optional else BooleanInput(parameter)
    if parameter.type in ("int", "double"):
        return NumberInput(parameter)
    return DateInput(parameter) if parameter.type in ("datetime", "date", "time") else TextInput(parameter)
