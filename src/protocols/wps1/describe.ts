import { type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import { acceptedCrs } from '../../process/bbox.js';
import {
  type Description,
  type InputDescription,
  isLiteral,
  nameOf,
  type Parameter,
} from '../../process/description.js';
import { readLiteral } from '../../process/literal.js';
import type { Exchange } from '../http/exchange.js';
import {
  allowedValues,
  dataType,
  defaultValue,
  exampleLinks,
  listedFormats,
  occursOf,
  parameterAbstract,
  processAbstract,
} from '../wps/describe.js';
import { LANGUAGE, type Offering } from '../wps/dialect.js';
import { ROOT_ATTRIBUTES } from './names.js';

const MOST_ENUMERATED = 100;

/** OWSLib, and so QGIS, knows a number with a fraction only by the word "float". */
const FREE_INPUT_WORDS = { int: 'integer', double: 'float' };
/** ows4R drops an output of any other numeric type. OWSLib leaves listed values as text, which a QGIS form needs. */
const SHORT_WORDS = { int: 'int', double: 'double' };

export function labels(identifier: string, title: string | undefined, abstract?: string): Content {
  return [
    tag('ows:Identifier', identifier),
    title && tag('ows:Title', title),
    abstract && tag('ows:Abstract', abstract),
  ];
}

export function capabilities(service: Content, processes: Offering[]): XmlElement {
  const language = tag('ows:Language', LANGUAGE);
  const offerings = processes.map(({ id, definition }) =>
    element('wps:Process', { 'wps:processVersion': definition.version }, brief(id, definition)),
  );
  const languages = tag('wps:Languages', tag('wps:Default', language), tag('wps:Supported', language));
  return element('wps:Capabilities', ROOT_ATTRIBUTES, service, tag('wps:ProcessOfferings', offerings), languages);
}

export function describe(processes: Offering[], exchange: Exchange): XmlElement {
  const descriptions = processes.map(({ id, definition }) =>
    element(
      'ProcessDescription',
      { 'wps:processVersion': definition.version, storeSupported: true, statusSupported: true },
      brief(id, definition),
      exampleLinks(definition, exchange),
      definition.input.length > 0 && tag('DataInputs', definition.input.map(describeInput)),
      tag('ProcessOutputs', definition.output.map(describeOutput)),
    ),
  );
  return element('wps:ProcessDescriptions', ROOT_ATTRIBUTES, descriptions);
}

/** 1.0.0 has no place for a process's keywords but its metadata. */
function brief(id: string, definition: Description): Content {
  return [
    labels(id, nameOf(definition), processAbstract(definition)),
    definition.keywords.map((word) =>
      element('ows:Metadata', { 'xlink:role': 'urn:dockwps:keyword', 'xlink:title': word }),
    ),
  ];
}

function describeInput(input: InputDescription): XmlElement {
  const preset = defaultValue(input);
  const listed = listedValues(input, preset);
  const literal = [
    literalKind(input, listed ? SHORT_WORDS : FREE_INPUT_WORDS),
    listed ? allowedValues(listed) : tag('ows:AnyValue'),
    preset !== undefined && tag('DefaultValue', preset),
  ];
  return element('Input', occursOf(input), describeParameter(input, 'Data', literal));
}

function describeParameter(parameter: Parameter, suffix: 'Data' | 'Output', literal: Content): Content {
  const { title, type } = parameter;
  const heading = labels(title, nameOf(parameter), parameterAbstract(parameter));
  if (type === 'bbox')
    return [heading, tag(`BoundingBox${suffix}`, choice(acceptedCrs(parameter).map((crs) => tag('CRS', crs))))];
  if (isLiteral(type)) return [heading, tag(`Literal${suffix}`, literal)];
  return [heading, tag(`Complex${suffix}`, formatChoice(parameter))];
}

function describeOutput(output: Parameter): XmlElement {
  return tag('Output', describeParameter(output, 'Output', literalKind(output, SHORT_WORDS)));
}

function choice(options: XmlElement[]): Content {
  return [tag('Default', options[0]), tag('Supported', options)];
}

function formatChoice(parameter: Parameter): Content {
  return choice(
    listedFormats(parameter).map(({ mimeType, encoding, schema }) =>
      tag('Format', tag('MimeType', mimeType), encoding && tag('Encoding', encoding), schema && tag('Schema', schema)),
    ),
  );
}

function literalKind(parameter: Parameter, words: Record<string, string>): Content {
  const { type, uom } = parameter;
  return [dataType(parameter, words[type]), uom && tag('UOMs', choice([tag('ows:UOM', uom)]))];
}

/** The default comes first, since one client sends the first value unless its user picks another. */
function listedValues(input: InputDescription, preset: string | undefined): string[] | undefined {
  const values = input.allowed ?? shortRange(input);
  if (!values || preset === undefined) return values;
  const plain = { title: input.title, type: input.type, optional: false };
  const isPreset = (value: string): boolean => readLiteral(plain, value) === preset;
  return [...values.filter(isPreset), ...values.filter((value) => !isPreset(value))];
}

/** An ows:Range hangs or breaks clients of this version, so a short range is enumerated. The abstract states any. */
function shortRange({ type, min, max }: InputDescription): string[] | undefined {
  const first = Math.ceil(min ?? Number.NEGATIVE_INFINITY);
  const length = Math.floor(max ?? Number.POSITIVE_INFINITY) - first + 1;
  if (type !== 'int' || length < 1 || length > MOST_ENUMERATED) return undefined;
  return Array.from({ length }, (_, index) => String(first + index));
}
