import type { DataBlob } from '../blob/blob.js';
import { DataError, quote } from '../common/errors.js';
import { feed } from './check-xml.js';
import { ADDED_MARKS, BUILT_IN_MARKS } from './sld-marks.js';
import { Tree, TreeBuilder } from './xml-tree.js';

const DEEPEST = 64;
const FOR_VECTORS = /^(Point|Line|Polygon|Text)Symbolizer$/;
const MARKS = [...BUILT_IN_MARKS, ...ADDED_MARKS.keys()];
const NOT_DRAWN = ['ExternalGraphic', 'Transformation', 'Categorize', 'Interpolate', 'ShadedRelief', 'RedChannel'];

export const COMPARISONS = new Map([
  ['PropertyIsEqualTo', '='],
  ['PropertyIsNotEqualTo', '<>'],
  ['PropertyIsLessThan', '<'],
  ['PropertyIsLessThanOrEqualTo', '<='],
  ['PropertyIsGreaterThan', '>'],
  ['PropertyIsGreaterThanOrEqualTo', '>='],
]);
export const OPERATORS = new Map(Object.entries({ Add: '+', Sub: '-', Mul: '*', Div: '/' }));

/** Red, green, blue and opacity, each up to 255. */
export type Rgba = [number, number, number, number];

export interface Stop {
  value: number;
  colour: Rgba;
  label?: string;
}

/** How numbers become colours, as in SLD. With `intervals`, a stop colours what is below it. */
export interface ColourMap {
  type: 'ramp' | 'intervals' | 'values';
  stops: Stop[];
}

export interface Rule {
  title?: string;
  /** The condition in its Filter. */
  filter?: Tree | 'else';
  /** The denominators of the scales at which it is drawn. */
  scales: [least: number, most: number];
  symbolizers: Tree[];
}

export interface Sld {
  raster?: { colourMap: ColourMap; band?: number };
  /** The rules of each FeatureTypeStyle, if they draw features. */
  vector?: Rule[][];
}

/** A label may mix words and properties, whose order a tree would lose. */
class SldBuilder extends TreeBuilder {
  protected override characters(text: string, kind: 'text' | 'cdata'): void {
    const parent = this.stack.at(-1);
    if (parent?.name === 'Label' && (kind === 'cdata' || text.trim())) {
      const words = kind === 'text' ? text.replace(/^\s*\n\s*|\s*\n\s*$/g, '') : text;
      // MapServer drops plain spaces at the ends.
      parent.children.push(new Tree('Literal', {}, words.replace(/^ +| +$/g, '\u00a0')));
    } else super.characters(text, kind);
  }
}

/** Throws a DataError for what could not be drawn as it is written. */
export async function readSld(blob: DataBlob): Promise<Sld> {
  const builder = new SldBuilder(DEEPEST);
  await feed(builder.parser, blob.chunks());
  const root = builder.root as Tree;
  const style = [...root.descendants()].find(({ name }) => name === 'UserStyle');
  if (root.name !== 'StyledLayerDescriptor' || !style)
    throw root.problem('expected a StyledLayerDescriptor with a UserStyle');
  const parts = [...style.descendants()];
  const unknown = parts.find(({ name }) => NOT_DRAWN.includes(name));
  if (unknown) throw unsupported(unknown);
  const symbolizer = parts.find(({ name }) => name === 'RasterSymbolizer');
  const rules = style.all('FeatureTypeStyle').map((each) => each.all('Rule').map(ruleOf));
  return {
    raster: symbolizer && rasterStyle(symbolizer),
    vector: rules.flat().some(({ symbolizers }) => symbolizers.length) ? rules : undefined,
  };
}

function ruleOf(rule: Tree): Rule {
  const filter = rule.find('Filter');
  const condition = filter && operandsOf(filter, 1)[0];
  if (condition) checkCondition(condition);
  const symbolizers = rule.children.filter(({ name }) => FOR_VECTORS.test(name));
  symbolizers.forEach(adaptSymbolizer);
  const scale = (name: string, preset: number): number => {
    const text = rule.textOf(name) ?? String(preset);
    if (Number(text) >= 0) return Number(text);
    throw rule.problem(`expected a number as ${name}, found ${quote(text)}`);
  };
  return {
    title: rule.textOf('Title') ?? rule.find('Description')?.textOf('Title') ?? rule.textOf('Name'),
    filter: rule.find('ElseFilter') ? 'else' : condition,
    scales: [scale('MinScaleDenominator', 0), scale('MaxScaleDenominator', Infinity)],
    symbolizers,
  };
}

function adaptSymbolizer(symbolizer: Tree): void {
  const { uom = 'pixel' } = symbolizer.attributes;
  if (!uom.endsWith('pixel')) throw symbolizer.problem(`expected sizes in pixels, found the uom ${quote(uom)}`);
  for (const part of symbolizer.descendants()) {
    if (part.name === 'Function') throw unsupported(part);
    if (part.name !== 'WellKnownName') continue;
    const mark = (part.textOf('Literal') ?? part.text).toLowerCase().replace('shape://', '');
    if (!MARKS.includes(mark)) throw part.problem(`there is no mark ${quote(mark)}. There are: ${MARKS.join(', ')}`);
    Object.assign(part, { text: mark, children: [] });
  }
  // A feature has one geometry, whatever the style calls it.
  symbolizer.children = symbolizer.children.filter(({ name }) => name !== 'Geometry');
}

function checkCondition(tree: Tree): void {
  const { name, children } = tree;
  if (name === 'And' || name === 'Or') operandsOf(tree, children.length || 2).forEach(checkCondition);
  else if (name === 'Not') operandsOf(tree, 1).forEach(checkCondition);
  else if (name === 'PropertyIsNull') operandsOf(tree, 1).forEach(checkValue);
  else if (name === 'PropertyIsLike' || COMPARISONS.has(name)) operandsOf(tree, 2).forEach(checkValue);
  else if (name === 'PropertyIsBetween')
    operandsOf(tree, 3)
      .flatMap((each, at) => (at ? operandsOf(each, 1) : each))
      .forEach(checkValue);
  else throw unsupported(tree);
}

function checkValue(tree: Tree): void {
  const { name, attributes } = tree;
  const isDimension = name === 'Function' && attributes.name === 'dimension';
  if (OPERATORS.has(name)) operandsOf(tree, 2).forEach(checkValue);
  else if (name !== 'Literal' && name !== 'PropertyName' && !isDimension) throw unsupported(tree);
}

function operandsOf(tree: Tree, count: number): Tree[] {
  if (tree.children.length === count) return tree.children;
  throw tree.problem(`expected ${count} element${count > 1 ? 's' : ''} in ${tree.name}, found ${tree.children.length}`);
}

function unsupported(tree: Tree): DataError {
  const what = tree.name === 'Function' ? `the function ${quote(tree.attributes.name ?? '')}` : tree.name;
  return tree.problem(`${what} is not supported`);
}

function rasterStyle(symbolizer: Tree): Sld['raster'] {
  const map = symbolizer.find('ColorMap');
  const entries = map?.all('ColorMapEntry') ?? [];
  if (!map || entries.length === 0) throw symbolizer.problem('expected a ColorMap with a ColorMapEntry');
  const type = (['ramp', 'intervals', 'values'] as const).find((each) => each === (map.attributes.type ?? 'ramp'));
  if (!type)
    throw map.problem(`expected the type ramp, intervals or values, found ${quote(map.attributes.type ?? '')}`);
  const opacity = opacityOf(symbolizer, symbolizer.textOf('Opacity'));
  const stops = entries.map((entry): Stop => {
    const { color = '', quantity = '', label } = entry.attributes;
    if (!/^#[\da-f]{6}$/i.test(color)) throw entry.problem(`expected a color such as "#00ff00", found ${quote(color)}`);
    const [red = 0, green = 0, blue = 0] = Buffer.from(color.slice(1), 'hex');
    const alpha = Math.round(255 * opacity * opacityOf(entry, entry.attributes.opacity));
    // QGIS ends a list of intervals so.
    const value = /^inf$/i.test(quantity) ? Number.MAX_VALUE : entry.number('quantity');
    return { value, colour: [red, green, blue, alpha], label };
  });
  const late = stops.findIndex(({ value }, index) => value < (stops[index - 1]?.value ?? value));
  if (late > 0 && type !== 'values') throw (entries[late] as Tree).problem('expected the quantities in rising order');
  const band = symbolizer.find('ChannelSelection', 'GrayChannel')?.textOf('SourceChannelName');
  if (band && !/^[1-9]\d*$/.test(band)) throw new DataError(`expected a band's number, found ${quote(band)}`);
  return { colourMap: { type, stops: stops.sort((a, b) => a.value - b.value) }, band: band ? Number(band) : undefined };
}

function opacityOf(tree: Tree, text = '1'): number {
  if (Number(text) >= 0 && Number(text) <= 1) return Number(text);
  throw tree.problem(`expected an opacity from 0 to 1, found ${quote(text)}`);
}
