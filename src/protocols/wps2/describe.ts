import { type Attributes, type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import { acceptedCrs } from '../../process/bbox.js';
import { type Description, isLiteral, nameOf, type Parameter } from '../../process/description.js';
import type { Exchange } from '../http/exchange.js';
import {
  allowedValues,
  dataType,
  defaultValue,
  exampleLinks,
  type ListedFormat,
  listedFormats,
  listOf,
  occursOf,
  parameterAbstract,
  processAbstract,
} from '../wps/describe.js';
import type { Offering } from '../wps/dialect.js';
import { NAMESPACES, VERSION } from './names.js';

/** A literal or a box comes in its XML element, or as bare text. */
const SIMPLE_FORMATS = [{ mimeType: 'text/xml' }, { mimeType: 'text/plain' }];

export function capabilities(service: Content, processes: Offering[]): XmlElement {
  const summaries = processes.map(({ id, definition }) =>
    element('wps:ProcessSummary', processAttributes(definition), brief(id, definition)),
  );
  const attributes = { ...NAMESPACES, service: 'WPS', version: VERSION };
  return element('wps:Capabilities', attributes, service, tag('wps:Contents', summaries));
}

export function describe(processes: Offering[], exchange: Exchange): XmlElement {
  const offerings = processes.map(({ id, definition }) => {
    const inputs = definition.input.map((input) =>
      element('wps:Input', occursOf(input), describeParameter(input, defaultValue(input))),
    );
    const outputs = definition.output.map((output) => tag('wps:Output', describeParameter(output)));
    const process = tag('wps:Process', brief(id, definition), exampleLinks(definition, exchange), inputs, outputs);
    return element('wps:ProcessOffering', processAttributes(definition), process);
  });
  return element('wps:ProcessOfferings', NAMESPACES, offerings);
}

/** The schema takes only versions of the form 1.2.3. */
function processAttributes({ version }: Description): Attributes {
  const padded = /^\d+(\.\d\d?){0,2}$/.test(version) ? `${version}.0.0`.split('.').slice(0, 3).join('.') : undefined;
  return {
    jobControlOptions: 'sync-execute async-execute dismiss',
    outputTransmission: 'value reference',
    processVersion: padded,
  };
}

function labels(id: string, title: string, abstract: string, keywords: string[] = []): Content {
  const words = keywords.length > 0 && listOf('ows:Keywords', 'ows:Keyword', keywords);
  return [tag('ows:Title', title), tag('ows:Abstract', abstract), words, tag('ows:Identifier', id)];
}

function brief(id: string, definition: Description): Content {
  return labels(id, nameOf(definition), processAbstract(definition), definition.keywords);
}

function describeParameter(parameter: Parameter, preset?: string): Content {
  return [labels(parameter.title, nameOf(parameter), parameterAbstract(parameter)), describeData(parameter, preset)];
}

function describeData(parameter: Parameter, preset?: string): XmlElement {
  if (parameter.type === 'bbox') {
    const supported = acceptedCrs(parameter).map((crs, index) =>
      element('wps:SupportedCRS', defaultIfFirst(index), crs),
    );
    return tag('wps:BoundingBoxData', formats(SIMPLE_FORMATS), supported);
  }
  if (!isLiteral(parameter.type)) return tag('wps:ComplexData', formats(listedFormats(parameter)));
  const domain = element(
    'LiteralDataDomain',
    { default: true },
    valueChoice(parameter),
    dataType(parameter),
    parameter.uom && tag('ows:UOM', parameter.uom),
    preset !== undefined && tag('ows:DefaultValue', preset),
  );
  return tag('wps:LiteralData', formats(SIMPLE_FORMATS), domain);
}

function defaultIfFirst(index: number): Attributes {
  return index === 0 ? { default: true } : {};
}

function formats(listed: ListedFormat[]): XmlElement[] {
  return listed.map((format, index) => element('wps:Format', { ...format, ...defaultIfFirst(index) }));
}

function valueChoice({ allowed, min, max }: Parameter): XmlElement {
  if (allowed) return allowedValues(allowed);
  if (min === undefined && max === undefined) return tag('ows:AnyValue');
  const ends = [
    min !== undefined && tag('ows:MinimumValue', String(min)),
    max !== undefined && tag('ows:MaximumValue', String(max)),
  ];
  return tag('ows:AllowedValues', tag('ows:Range', ends));
}
