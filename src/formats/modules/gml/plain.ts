// GML may state a CRS, a dimension or a null in many places, and GDAL looks in few of them. So the document is written
// anew for GDAL, with each of these on the very element that it applies to.
import { randomUUID } from 'node:crypto';
import type { SaxesTagNS } from 'saxes';
import { DataError, quote } from '../../../common/errors.js';
import { attributesOf, strictParser } from '../../check-xml.js';
import { CRS84, parseCrs } from '../../crs.js';
import type { Note } from '../../problems.js';
import { countNumbers } from '../../vector/census.js';
import { escapeAttribute, escapeText } from '../../xml-text.js';

export const GML_NAMESPACE = /^http:\/\/www\.opengis\.net\/gml/;
/** Alone it stands for a null, which GDAL would take for a list. Before a text, it keeps GDAL from trimming that. */
export const MARK = randomUUID();

const GEOMETRY =
  /^(Multi\w+|Composite\w+|Orientable\w+|Point|LineString|LinearRing|Curve|Polygon|\w*Surface|Tin|Solid|GeometryCollection|Envelope|Box)$/;
/** Their segments share end points, or get new ones, so their numbers cannot be counted. */
const SEGMENTED = /^(segments|Ring|CompositeCurve|Arc\w*|Circle\w*|Envelope|Box)$/;
const MEMBER = /members?$|_layer$|_feature$/i;
/** The common systems that have a third axis: WGS 84 and ETRS89 with heights, and any compound one. */
const HAS_HEIGHTS = /\b(4979|4937|CRS84h)\b|crs,crs:|crs-compound/i;

export interface PlainGml {
  text: string;
  /** The one CRS that its geometries name. */
  crs?: string;
  /** How many numbers its geometries have. */
  numbers: number;
  isSegmented: boolean;
}

interface Open {
  tag: SaxesTagNS;
  attributes: Record<string, string>;
  /** Where its start tag is in the output. */
  place: number;
  text: string;
  children?: Set<string>;
  isRepeated: boolean;
  inGeometry: boolean;
  inBounds: boolean;
  srsName?: string;
  dimension?: string;
  envelopeDimension?: string;
}

export function plainGml(text: string, note: Note): PlainGml {
  const writer = new PlainWriter(text, note);
  const parser = strictParser();
  parser.on('opentag', (tag) => writer.open(tag));
  parser.on('closetag', () => writer.close());
  for (const kind of ['text', 'cdata'] as const) parser.on(kind, (piece) => writer.characters(piece));
  parser.write(text).close();
  return writer.finish();
}

class PlainWriter {
  private readonly output: string[] = [];
  private readonly stack: Open[] = [];
  private readonly spellings = new Map<string, string>();
  private readonly geometries = new Map<string, [start: number, end: number]>();
  private readonly links: { place: number; name: string; id: string }[] = [];
  private readonly firstSrsName?: string;
  /** Where some lists state their dimension, the others have two, whatever an envelope says. */
  private readonly listsStateDimension: boolean;
  private linkPlaces?: Set<number>;
  private numbers = 0;
  private isSegmented = false;

  constructor(
    text: string,
    private readonly note: Note,
  ) {
    this.firstSrsName = /\ssrsName=["']([^"']+)/.exec(text)?.[1]?.replaceAll('&amp;', '&');
    this.listsStateDimension = /posList[^<>]*srsDimension/.test(text);
  }

  open(tag: SaxesTagNS): void {
    const { stack, output } = this;
    const parent = stack.at(-1);
    const attributes = attributesOf(tag);
    const isGeometry = GML_NAMESPACE.test(tag.uri) && GEOMETRY.test(tag.local);
    const element: Open = {
      tag,
      attributes,
      place: output.push('') - 1,
      text: '',
      isRepeated: !!parent?.children?.has(tag.name),
      inGeometry: isGeometry || !!parent?.inGeometry,
      inBounds: !!parent?.inBounds || (tag.local === 'boundedBy' && /opengis\.net\/(gml|wfs)/.test(tag.uri)),
      srsName: attributes.srsName ?? parent?.srsName,
      dimension: attributes.srsDimension ?? attributes.dimension ?? parent?.dimension,
      envelopeDimension: parent?.envelopeDimension,
    };
    if (!element.inGeometry) element.dimension = undefined;
    if (parent) parent.children = (parent.children ?? new Set()).add(tag.name);
    // The envelope of a feature or a collection speaks for the geometries in it.
    const bounded = isGeometry && element.inBounds && stack.at(-2);
    if (bounded) Object.assign(bounded, { srsName: element.srsName, envelopeDimension: element.dimension });
    if (isGeometry && !element.inBounds) {
      element.srsName ??= this.firstSrsName;
      if (element.srsName) attributes.srsName = this.spelled(element.srsName);
    }
    if (element.inGeometry && !element.inBounds && SEGMENTED.test(tag.local)) this.isSegmented = true;
    stack.push(element);
  }

  characters(text: string): void {
    const element = this.stack.at(-1);
    if (element) element.text += text;
  }

  close(): void {
    const { output, stack } = this;
    const element = stack.pop() as Open;
    const { tag, attributes, place, children, inGeometry } = element;
    if (element.inBounds) return;
    if (children && !inGeometry) this.noteLosses(element);
    const content = children ? '' : inGeometry ? this.coordinates(element) : propertyText(element);
    const written = Object.entries(attributes).map(([name, value]) => ` ${name}="${escapeAttribute(value)}"`);
    const name = this.nameOf(element);
    output[place] = `<${name}${written.join('')}>${content}`;
    output.push(`</${name}>`);
    for (const { local, value } of Object.values(tag.attributes)) {
      if (local === 'id' && inGeometry) this.geometries.set(value, [place, output.length]);
      if (local === 'href' && !children && value.startsWith('#')) this.links.push({ place, name, id: value.slice(1) });
    }
  }

  finish(): PlainGml {
    const { output, numbers, isSegmented } = this;
    for (const { place, name, id } of this.links) {
      const [start, end] = this.geometries.get(id) ?? [];
      if (start === undefined || end === undefined) continue;
      // A chain of links could double the text at each step.
      if (this.hasLink(start, end)) this.note('A geometry that is given by a link to further links was left out.');
      else output[place] = `<${name}>${output.slice(start, end).join('')}`;
    }
    const names = [...this.spellings.values()];
    const codes = [...new Set(names.map((name) => parseCrs(name).code))];
    if (codes.length > 1)
      throw new DataError(`its geometries are in several systems (${codes.slice(0, 5).join(', ')}); send them in one`);
    return { text: output.join(''), crs: names[0], numbers, isSegmented };
  }

  private nameOf({ tag, children }: Open): string {
    // With GML's prefix, GDAL adds these fields a second time, and warns that it skips them.
    if (/^(name|description|identifier)$/.test(tag.local)) return tag.local;
    if (tag.local !== 'boundedBy' || children) return tag.name;
    this.note('The field "boundedBy" became "boundedBy_".');
    return `${tag.name}_`;
  }

  private hasLink(start: number, end: number): boolean {
    this.linkPlaces ??= new Set(this.links.map(({ place }) => place));
    for (let place = start; place < end; place++) if (this.linkPlaces.has(place)) return true;
    return false;
  }

  /** GDAL knows fewer spellings of a CRS than clients use. */
  private spelled(written: string): string {
    const known = this.spellings.get(written);
    if (known) return known;
    const horizontal = /crs,crs:(\w+:[\d.]*:\w+)/i.exec(written)?.[1] ?? /crs-compound\?1=([^&]+)/.exec(written)?.[1];
    if (horizontal) this.note('Its heights are kept as they are, but not the name of their vertical CRS.');
    const { code, spelling } = parseCrs(horizontal?.replace(/^(?!http)/, 'urn:ogc:def:crs:') ?? written);
    const official = `urn:ogc:def:crs:${code.replace(':', '::')}`;
    const plain =
      code === CRS84 ? 'EPSG:4326' : !code.startsWith('EPSG:') ? written : spelling === 'official' ? official : code;
    this.spellings.set(written, plain);
    return plain;
  }

  private coordinates(element: Open): string {
    const { tag, attributes, text, dimension, envelopeDimension, srsName = '' } = element;
    if (!/^(pos|posList|coordinates|[XYZ])$/.test(tag.local)) return escapeText(text);
    const { decimal = '.', cs = ',', ts = ' ' } = attributes;
    const count = countNumbers(
      text
        .replaceAll(decimal || '.', '.')
        .replaceAll(cs || ',', ' ')
        .replaceAll(ts || ' ', ' '),
    );
    this.numbers += count;
    if (tag.local === 'posList') {
      const counted = count / Number(attributes.count);
      const implied =
        !this.listsStateDimension && count % 3 === 0 && (envelopeDimension === '3' || HAS_HEIGHTS.test(srsName));
      attributes.srsDimension ??=
        counted === 2 || counted === 3 ? String(counted) : (dimension ?? (implied ? '3' : '2'));
    }
    return escapeText(text);
  }

  private noteLosses({ tag: { local }, text, isRepeated }: Open): void {
    if (text.trim()) this.note(`The text between the elements in ${quote(local)} was left out.`);
    const isFeature = [local, this.stack.at(-1)?.tag.local ?? ''].some((name) => MEMBER.test(name));
    if (isRepeated && !isFeature && this.stack.length > 2)
      this.note(`The parts of the repeated ${quote(local)} became separate lists, whose items may not line up.`);
  }
}

function propertyText({ tag, attributes, text }: Open): string {
  const nil = Object.values(tag.attributes).find(({ local }) => local === 'nil');
  if (nil) delete attributes[nil.name];
  if (nil && /^(true|1)$/.test(nil.value)) return MARK;
  return (/^[ \t]+\S/.test(text) ? MARK : '') + escapeText(text);
}
