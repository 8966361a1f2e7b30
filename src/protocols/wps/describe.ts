import { isBinary } from '../../formats/format.js';
import { type Attributes, type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import { acceptedCrs } from '../../process/bbox.js';
import {
  type Description,
  type InputDescription,
  isInput,
  isLiteral,
  isRequired,
  nameOf,
  type Parameter,
} from '../../process/description.js';
import { describeRange, readLiteral } from '../../process/literal.js';
import { defaultsToBase64, offeredFormats } from '../../process/offers.js';
import type { Exchange } from '../http/exchange.js';
import { XSD_TYPES } from '../xml/values.js';
import type { Dialect } from './dialect.js';

const LONGEST_EXAMPLE_VALUE = 200;

export interface ListedFormat {
  mimeType: string;
  encoding?: string;
  schema?: string;
}

/** A parameter's formats as a description lists them, the default first. */
export function listedFormats(parameter: Parameter & { preset?: ListedFormat }): [ListedFormat, ...ListedFormat[]] {
  const listed = offeredFormats(parameter).flatMap((format) => {
    const { mimeTypes, schema } = format;
    const plain = mimeTypes.map((mimeType) => ({ mimeType, schema }));
    const encodable = isBinary(format) || (format.syntax === 'opaque' && !format.map);
    const encoded = encodable ? plain.map((entry) => ({ ...entry, encoding: 'base64' })) : [];
    return defaultsToBase64(parameter, format) ? [...encoded, ...plain] : [...plain, ...encoded];
  });
  const { preset } = parameter;
  if (!preset) return listed as [ListedFormat, ...ListedFormat[]];
  const isPreset = ({ mimeType, schema, encoding }: ListedFormat): boolean =>
    mimeType === preset.mimeType && schema === preset.schema && !encoding;
  return [preset, ...listed.filter((format) => !isPreset(format))];
}

export function processAbstract({ abstract, title }: Description): string {
  return abstract || `Runs the program ${title} in a container.`;
}

/** Adds the range and a box's axis order, which clients show nowhere else. */
export function parameterAbstract(parameter: Parameter): string {
  const range = describeRange(parameter);
  const order = parameter.axisOrder === 'lonlat' ? 'longitude' : 'latitude';
  const isAmbiguous = parameter.type === 'bbox' && acceptedCrs(parameter).includes('EPSG:4326');
  const isSecret = isInput(parameter) && parameter.secret;
  const notes = [
    isSecret && 'The value is secret: it is never shown, nor kept after the job.',
    range && `A value ${range}.`,
    isAmbiguous && `In "EPSG:4326" the ${order} comes first.`,
  ];
  return [parameter.abstract || nameOf(parameter), ...notes].filter(Boolean).join(' ');
}

export function dataType({ type }: Parameter, word = XSD_TYPES[type]): XmlElement {
  const reference = `http://www.w3.org/TR/xmlschema-2/#${XSD_TYPES[type]}`;
  return element('ows:DataType', { 'ows:reference': reference }, word);
}

export function allowedValues(values: string[]): XmlElement {
  return listOf('ows:AllowedValues', 'ows:Value', values);
}

export function listOf(name: string, itemName: string, values: string[]): XmlElement {
  const items = values.map((value) => tag(itemName, value));
  return tag(name, items);
}

export function occursOf(input: InputDescription): Attributes {
  return { minOccurs: isRequired(input) ? 1 : 0, maxOccurs: input.maxOccurs };
}

export function defaultValue(input: InputDescription): string | undefined {
  return input.default === undefined || !isLiteral(input.type) ? undefined : readLiteral(input, input.default);
}

/** Each example as a link that runs it, or by its name alone where it has data that does not fit into a URL. */
export function exampleLinks(definition: Description, { baseUrl, services }: Exchange): XmlElement[] {
  const identifier = encodeURIComponent(services.catalogue.publishedId(definition));
  return Object.entries(definition.examples).map(([name, values]) => {
    const pairs = Object.entries(values).flatMap(([title, value]) => {
      if (definition.input.some((input) => input.title === title && input.secret)) return [];
      const isBox = definition.input.some((input) => input.title === title && input.type === 'bbox');
      return [isBox ? String(value) : value].flat().map((item: unknown) => ({ title, item }));
    });
    const fits = pairs.every(({ item }) => typeof item !== 'object' && String(item).length <= LONGEST_EXAMPLE_VALUE);
    const inputs = pairs.map(({ title, item }) => `${encodeURIComponent(title)}=${encodeURIComponent(String(item))}`);
    const href = `${baseUrl}/wps?service=WPS&version=1.0.0&request=Execute&identifier=${identifier}&DataInputs=${inputs.join(';')}`;
    const about = { 'xlink:role': 'urn:dockwps:example', 'xlink:title': name };
    return element('ows:Metadata', { ...about, 'xlink:href': fits ? href : undefined });
  });
}

export function operationsMetadata({ operations: names, readExecuteQuery }: Dialect, url: string): XmlElement {
  const methods = (name: string): Content => [
    (name !== 'Execute' || !!readExecuteQuery) && element('ows:Get', { 'xlink:href': `${url}?` }),
    element('ows:Post', { 'xlink:href': url }),
  ];
  const operations = names.map((name) =>
    element('ows:Operation', { name }, tag('ows:DCP', tag('ows:HTTP', methods(name)))),
  );
  return tag('ows:OperationsMetadata', operations);
}
