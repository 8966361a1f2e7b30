import type { DataBlob } from '../blob/blob.js';
import { DataError, quote } from '../common/errors.js';
import { decodeDocument } from './xml-text.js';
import { readTree, type Tree } from './xml-tree.js';

const DEEPEST = 64;
const FOR_VECTORS = /^(Point|Line|Polygon|Text)Symbolizer$/;
const NOT_DRAWN = ['ExternalGraphic', 'Transformation', 'Categorize', 'Interpolate', 'ShadedRelief', 'RedChannel'];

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

export interface Sld {
  raster?: { colourMap: ColourMap; band?: number };
  /** The markup of its first UserStyle, if that draws features. */
  vector?: string;
}

/** Throws a DataError for what could not be drawn as it is written. */
export async function readSld(blob: DataBlob): Promise<Sld> {
  const root = await readTree(blob.chunks(), DEEPEST);
  const style = [...root.descendants()].find(({ name }) => name === 'UserStyle');
  if (root.name !== 'StyledLayerDescriptor' || !style)
    throw root.problem('expected a StyledLayerDescriptor with a UserStyle');
  const parts = [...style.descendants()];
  const unknown = parts.find(({ name }) => NOT_DRAWN.includes(name));
  if (unknown) throw unknown.problem(`${unknown.name} is not supported`);
  const symbolizer = parts.find(({ name }) => name === 'RasterSymbolizer');
  let text = '';
  for await (const piece of decodeDocument(blob.chunks())) text += piece;
  const markup = /<((?:[\w.-]+:)?UserStyle)[\s>].*?<\/\1\s*>/s.exec(text.replace(/<!--.*?-->/gs, ''))?.[0];
  return {
    raster: symbolizer && rasterStyle(symbolizer),
    vector: parts.some(({ name }) => FOR_VECTORS.test(name)) ? markup : undefined,
  };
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
