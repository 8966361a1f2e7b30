import { type Attributes, type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import {
  type Description,
  type InputDescription,
  isLiteral,
  isRequired,
  type Parameter,
} from '../../process/description.js';
import { readLiteral } from '../../process/literal.js';
import { XSD_TYPES } from '../xml/values.js';
import { BOX_EDGES, inputElements, namespaceOf, outputElements, REPORT_FIELDS, xmlName } from './names.js';

/** The XML Schema of a process's request and reply. It declares its own prefixes, so that it can be cut out. */
export function schemaOf(definition: Description): XmlElement {
  const name = xmlName(definition.title);
  const namespace = namespaceOf(definition);
  const inputs = [...inputElements(definition)].map(([name, input]) => inputElement(name, input));
  const report = Object.entries(REPORT_FIELDS).map(([name, type]) => field({ name, type: `xsd:${type}` }));
  // A failure has no outputs, so none is required.
  const outputs = [...outputElements(definition)].map(([name, output]) =>
    field({ name, type: typeOf(output), minOccurs: 0 }, annotation(output)),
  );
  const edges = BOX_EDGES.map((name) => field({ name, type: 'xsd:double' }));
  const prefixes = { 'xmlns:xsd': 'http://www.w3.org/2001/XMLSchema', 'xmlns:tns': namespace };
  return element(
    'xsd:schema',
    { ...prefixes, targetNamespace: namespace, elementFormDefault: 'qualified' },
    [...definition.input, ...definition.output].some(({ type }) => type === 'bbox') &&
      record({ name: 'BoundingBox' }, edges, field({ name: 'crs', type: 'xsd:string', minOccurs: 0 })),
    field({ name }, record({}, inputs)),
    field({ name: `${name}Response` }, record({}, field({ name: 'result' }, record({}, report, outputs)))),
  );
}

function field(attributes: Attributes, ...content: Content[]): XmlElement {
  return element('xsd:element', attributes, content);
}

function record(attributes: Attributes, ...fields: Content[]): XmlElement {
  return element('xsd:complexType', attributes, tag('xsd:sequence', fields));
}

function typeOf({ type }: Parameter): string {
  if (isLiteral(type)) return `xsd:${XSD_TYPES[type]}`;
  return type === 'bbox' ? 'tns:BoundingBox' : 'xsd:anyURI';
}

function annotation({ label, abstract, uom }: Parameter): Content {
  const text = [label, abstract, uom && `Unit: ${uom}`].filter(Boolean).join('\n');
  return text && tag('xsd:annotation', tag('xsd:documentation', text));
}

function inputElement(name: string, input: InputDescription): XmlElement {
  const facets = facetsOf(input);
  return field(
    {
      name,
      type: facets.length ? undefined : typeOf(input),
      minOccurs: isRequired(input) ? undefined : 0,
      maxOccurs: Number.isFinite(input.maxOccurs) ? input.maxOccurs : 'unbounded',
      default: input.default !== undefined && isLiteral(input.type) ? spelled(input, input.default) : undefined,
    },
    annotation(input),
    facets.length > 0 && tag('xsd:simpleType', element('xsd:restriction', { base: typeOf(input) }, facets)),
  );
}

/** A definition may write "yes" where XML Schema knows only "true". */
function spelled({ title, type }: Parameter, text: string): string {
  return readLiteral({ title, type, optional: false }, text);
}

/** A pattern is left to the server, since XML Schema has another dialect of them. */
function facetsOf(input: InputDescription): XmlElement[] {
  const { type, allowed, min, max } = input;
  if (!isLiteral(type) || type === 'boolean') return [];
  if (allowed) return allowed.map((value) => element('xsd:enumeration', { value: spelled(input, value) }));
  const bound = (facet: string, value: number | undefined, inwards: (value: number) => number): XmlElement[] =>
    value === undefined ? [] : [element(facet, { value: String(type === 'int' ? BigInt(inwards(value)) : value) })];
  return [...bound('xsd:minInclusive', min, Math.ceil), ...bound('xsd:maxInclusive', max, Math.floor)];
}
