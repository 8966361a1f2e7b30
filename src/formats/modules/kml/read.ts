// GDAL's KML driver reads no ExtendedData, and the one that does is not in its WebAssembly build.
import type { SaxesTagNS } from 'saxes';
import { quote } from '../../../common/errors.js';
import { feed } from '../../check-xml.js';
import { exactNumber } from '../../exact-json.js';
import { type Feature, featureOf, type Layer, WGS84 } from '../../features.js';
import type { Conversion } from '../../format.js';
import { isPlainNumber } from '../../numbers.js';
import type { Note } from '../../problems.js';
import { collect, type Geometry, type Position } from '../../vector/geometry.js';
import { type Entry, propertiesOf } from '../../vector/properties.js';
import { escapeAttribute, escapeText } from '../../xml-text.js';
import { type Tree, TreeBuilder } from '../../xml-tree.js';

/** A placemark's elements that are properties. Each may hold HTML, even unescaped. */
const TEXTS = ['name', 'address', 'phoneNumber', 'Snippet', 'snippet', 'description'];
const FLAGS = ['visibility', 'open'];
/** What says how a placemark is shown, not what it is. */
const LOOKS = /^(Style|StyleMap|styleUrl|LookAt|Camera|Region|balloonVisibility)$/;
const GEOMETRIES = /^(Point|LineString|LinearRing|Polygon|MultiGeometry|Track|MultiTrack|Model)$/;
const OUTSIDE = /^(NetworkLink|GroundOverlay|PhotoOverlay)$/;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

export async function readKml(
  { blob, maxDepth, note }: Conversion,
  isInside: (href: string) => boolean = () => false,
): Promise<Layer> {
  const builder = new KmlBuilder(maxDepth);
  await feed(builder.parser, blob.chunks());
  const root = builder.root as Tree;
  const types = new Map<string, string>();
  for (const { name, attributes } of root.descendants())
    if (name === 'SimpleField' || name === 'SimpleArrayField') types.set(attributes.name ?? '', attributes.type ?? '');
  const features: Feature[] = [];
  const folders = new Set<string>();
  const visit = (tree: Tree, inherited: Entry[]): void => {
    if (tree.name === 'Folder' && tree.find('Placemark')) folders.add(tree.textOf('name') ?? '');
    const own = timesOf(tree);
    const times = own.length ? own : inherited;
    const href = tree.find('Link', 'href')?.text;
    if (tree.name === 'Placemark') features.push(placemarkOf(tree, times, types, note));
    else if (!OUTSIDE.test(tree.name)) for (const child of tree.children) visit(child, times);
    else if (!href || !isInside(href)) note(`The KML's ${tree.name} points to other files, and was left out.`);
  };
  visit(root, []);
  if (folders.size > 1) note(`The folders ${quote([...folders].join(', '))} were merged into one layer.`);
  return { features, crs: WGS84 };
}

/** Keeps the markup inside a description as part of its text, and a value's outer spaces where CDATA protects them. */
class KmlBuilder extends TreeBuilder {
  private markupDepth = 0;
  private hasMarkup = false;
  private readonly pieces: { text: string; kind: 'text' | 'cdata' | 'tag' }[] = [];

  protected override open(tag: SaxesTagNS): void {
    if (!this.isInText()) return void super.open(tag);
    const attributes = Object.values(tag.attributes).map(({ name, value }) => ` ${name}="${escapeAttribute(value)}"`);
    this.pieces.push({ text: `<${tag.name}${attributes.join('')}${tag.isSelfClosing ? '/' : ''}>`, kind: 'tag' });
    this.hasMarkup = true;
    this.markupDepth++;
  }

  protected override close(tag: SaxesTagNS): void {
    if (this.markupDepth > 0) {
      this.markupDepth--;
      if (!tag.isSelfClosing) this.pieces.push({ text: `</${tag.name}>`, kind: 'tag' });
      return;
    }
    const tree = this.isInText() ? this.stack.at(-1) : undefined;
    super.close(tag);
    if (!tree) return;
    const pieces = this.pieces.splice(0);
    const text = pieces.map(({ text, kind }) => (this.hasMarkup && kind === 'text' ? escapeText(text) : text)).join('');
    const isData = tree.name === 'SimpleData' || (pieces.length === 1 && pieces[0]?.kind === 'cdata');
    tree.text = isData ? text : text.trim();
    this.hasMarkup = false;
  }

  protected override characters(text: string, kind: 'text' | 'cdata'): void {
    if (this.isInText()) this.pieces.push({ text, kind });
    else super.characters(text, kind);
  }

  private isInText(): boolean {
    const name = this.stack.at(-1)?.name ?? '';
    return TEXTS.includes(name) || name === 'value' || name === 'SimpleData';
  }
}

function timesOf(tree: Tree): Entry[] {
  const [stamp, span] = [tree.find('TimeStamp')?.textOf('when'), tree.find('TimeSpan')];
  if (stamp) return [['timestamp', stamp]];
  return span ? [['timespan', { begin: span.textOf('begin'), end: span.textOf('end') }]] : [];
}

function placemarkOf(placemark: Tree, times: Entry[], types: Map<string, string>, note: Note): Feature {
  const entries: Entry[] = [];
  const shapes: Geometry[] = [];
  for (const child of placemark.children) {
    const { name, text } = child;
    if (TEXTS.includes(name)) entries.push([name === 'Snippet' ? 'snippet' : name, text]);
    else if (FLAGS.includes(name)) entries.push([name, name === 'visibility' ? !/^(0|false)$/.test(text) : text]);
    else if (name === 'ExtendedData') entries.push(...dataOf(child, types));
    else if (GEOMETRIES.test(name)) shapes.push(geometryOf(child));
    else if (!LOOKS.test(name) && !/^Time(Stamp|Span)$/.test(name)) note(`The placemarks' ${name} was left out.`);
  }
  const tracks = [...placemark.descendants()].filter(({ name }) => name === 'Track');
  const whens = tracks.map((track) => track.all('when').map(({ text }) => text));
  if (tracks.length) entries.push(['coordinateProperties', { times: whens.length > 1 ? whens : whens[0] }]);
  for (const track of tracks)
    if (track.find('ExtendedData')) entries.push(...dataOf(track.find('ExtendedData') as Tree, types));

  const { id } = placemark.attributes;
  if (!entries.some(([name]) => name.toLowerCase() === 'id')) entries.unshift(['id', id]);
  const kept = [...entries, ...times].filter(([name, value]) => name !== 'snippet' || value !== '');
  const geometry = shapes.length > 1 ? collect(shapes) : (shapes[0] ?? null);
  return featureOf(geometry, propertiesOf(kept, note), id);
}

function dataOf(holder: Tree, types: Map<string, string>): Entry[] {
  const typed = (name: string, text: string): unknown => {
    const [type = '', value] = [types.get(name)?.replace(/^xsd?:/, ''), text.trim()];
    if (/^bool/.test(type) && /^(0|1|true|false)$/.test(value)) return /1|true/.test(value);
    if (!/^(u?int|u?short|float|double)$/.test(type)) return text;
    return value === '' ? null : JSON_NUMBER.test(value) ? exactNumber(value) : text;
  };
  return holder.children.flatMap((child): Entry[] => {
    const { name = child.name } = child.attributes;
    if (child.name === 'Data') return [[name, child.find('value')?.text ?? '']];
    if (child.name === 'SimpleArrayData') return [[name, child.all('value').map(({ text }) => typed(name, text))]];
    return child.children.length || child.name === 'SchemaData'
      ? dataOf(child, types)
      : [[name, typed(name, child.text)]];
  });
}

function geometryOf(tree: Tree): Geometry {
  const { name, children } = tree;
  if (name.startsWith('Multi')) return collect(children.filter((child) => GEOMETRIES.test(child.name)).map(geometryOf));
  if (name === 'Track') {
    const coordinates = tree
      .all('coord')
      .filter(({ text }) => text)
      .map((coord) => numbersOf(coord, coord.text.split(/\s+/)));
    return coordinates.length === 1
      ? { type: 'Point', coordinates: coordinates[0] }
      : { type: 'LineString', coordinates };
  }
  if (name === 'Model') {
    const words = ['longitude', 'latitude', 'altitude'].flatMap((axis) => tree.find('Location', axis)?.text ?? []);
    return { type: 'Point', coordinates: numbersOf(tree, words) };
  }
  if (name === 'Polygon') {
    const boundaries = [...tree.all('outerBoundaryIs'), ...tree.all('innerBoundaryIs')];
    return { type: name, coordinates: boundaries.flatMap((boundary) => boundary.all('LinearRing')).map(ringOf) };
  }
  const positions = positionsOf(tree);
  if (name !== 'Point') return { type: 'LineString', coordinates: positions };
  return positions.length > 1
    ? { type: 'MultiPoint', coordinates: positions }
    : { type: name, coordinates: positions[0] ?? [] };
}

/** Google Earth closes a ring that was left open. */
function ringOf(ring: Tree): Position[] {
  const positions = positionsOf(ring);
  const [first, last] = [positions[0], positions.at(-1)];
  return first && String(first) !== String(last) ? [...positions, [...first]] : positions;
}

function positionsOf(shape: Tree): Position[] {
  const list = shape.find('coordinates');
  const tuples =
    list?.text
      .split(',')
      .map((part) => part.trim())
      .join(',')
      .match(/\S+/g) ?? [];
  return tuples.map((tuple) => numbersOf(list as Tree, tuple.replace(/,$/, '').split(',')));
}

function numbersOf(tree: Tree, words: string[]): Position {
  if (words.length >= 2 && words.length <= 3 && words.every(isPlainNumber)) return words.map(Number);
  throw tree.problem(`expected a longitude, a latitude and any height, found ${quote(words.join(','))}`);
}
