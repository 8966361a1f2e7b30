import type { ColourMap, Rgba } from '../formats/sld.js';
import { element, tag, writeDocument } from '../formats/xml-write.js';
import type { RasterFacts } from './layer.js';

const CHANNELS = ['Red', 'Green', 'Blue', 'Alpha'];
const CLEAR: Rgba = [0, 0, 0, 0];

type Point = [value: number, level: number];

/** The bands that are drawn over each other to make a channel, and the points between which GDAL interpolates its level. */
type Channel = { bands: number[]; points: Point[]; ignoresMask?: boolean };

/**
 * A virtual raster of GDAL's that colours the data. MapServer's own classes would put each value into one of 65,536
 * buckets first, and so could put it on the wrong side of a limit.
 */
export function colouredRaster(file: string, facts: RasterFacts, channels: Channel[]): string {
  const [[west, south, east, north], [columns, rows]] = [facts.ownExtent, facts.size];
  // GDAL looks a value up with 32 bits, unless a derived band asks its sources for more.
  const derived = facts.isWide && [tag('PixelFunctionType', 'real'), tag('SourceTransferType', 'Float64')];
  const bands = channels.map(({ bands, points, ignoresMask }, at) =>
    element(
      'VRTRasterBand',
      { dataType: 'Byte', band: at + 1, subClass: derived ? 'VRTDerivedRasterBand' : undefined },
      tag('ColorInterp', CHANNELS[at]),
      derived,
      bands.map((band) =>
        tag(
          'ComplexSource',
          tag('SourceFilename', file),
          tag('SourceBand', String(band)),
          !ignoresMask && tag('UseMaskBand', 'true'),
          tag('LUT', points.map((point) => point.join(':')).join()),
        ),
      ),
    ),
  );
  const position = [west, (east - west) / columns, 0, north, 0, (south - north) / rows];
  const size = { rasterXSize: columns, rasterYSize: rows };
  return writeDocument(element('VRTDataset', size, tag('GeoTransform', position.join()), bands)).join('');
}

export function channelsOfBand(band: number, map: ColourMap): Channel[] {
  const steps = stepsOf(map);
  return CHANNELS.map((_, at) => ({
    bands: [band],
    points: steps.map(([value, colour]): Point => [value, colour[at] ?? 0]),
  }));
}

/** For an image that has its own colours. A pixel is left out only if all three have the value for no data. */
export function channelsOfImage({ bands, colours, alphaBand, hasNoDataValue, isWide }: RasterFacts): Channel[] {
  const ranges = bands.slice(0, 3).flatMap(({ range }) => range ?? []);
  const [low, high] =
    colours === 'bytes' || ranges.length === 0 ? [0, 255] : [Math.min(...ranges), Math.max(...ranges)];
  const rising = (from: number, to: number): Point[] => [
    [from, 0],
    [to, 255],
  ];
  return [
    ...[1, 2, 3].map((band) => ({ bands: [band], points: rising(low, high), ignoresMask: colours === 'bytes' })),
    alphaBand && colours === 'bytes'
      ? { bands: [alphaBand], points: rising(0, 255) }
      : { bands: hasNoDataValue && !isWide ? [1, 2, 3] : [1], points: [[0, 255]] },
  ];
}

/** A 32-bit cell that holds 0.1 is not quite the 0.1 of a style. */
function stepsOf({ type, stops }: ColourMap): [value: number, colour: Rgba][] {
  if (type === 'ramp') return stops.map(({ value, colour }) => [value, colour]);
  return stops.flatMap(({ value, colour }, at): [number, Rgba][] => {
    const [least, most] = [Math.min(value, Math.fround(value)), Math.max(value, Math.fround(value))];
    const start: [number, Rgba][] = [[beside(least, -1), type === 'values' ? CLEAR : colour]];
    if (type === 'intervals') return [...start, [least, stops[at + 1]?.colour ?? CLEAR]];
    return [...start, [least, colour], [most, colour], [beside(most, 1), CLEAR]];
  });
}

function beside(value: number, side: 1 | -1): number {
  return value + side * Math.max(Math.abs(value) * Number.EPSILON, 1e-300);
}
