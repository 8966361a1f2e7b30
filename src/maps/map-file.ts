import type { ColourMap, Rgba, Rule, Sld, Stop } from '../formats/sld.js';
import { ADDED_MARKS } from '../formats/sld-marks.js';
import { element, tag, writeDocument, type XmlElement } from '../formats/xml-write.js';
import { channelsOfBand, channelsOfImage, colouredRaster } from './coloured-raster.js';
import { defaultColours, legendOf, NO_VALUE, PLAIN } from './colours.js';
import { type Extent, type Facts, type RasterFacts, type VectorFacts, type View, WORKSPACE } from './layer.js';
import { legendRules, strataOf, widestSymbol } from './styled-features.js';

export const DATA_FILES = { raster: '/work/layer.tif', vector: '/work/layer.gpkg' };
export const LARGEST_SIDE = 4096;
const TYPES = ['POINT', 'LINE', 'POLYGON'];
const HALF_MERCATOR = 20_037_509;
const METRES_IN_DEGREE = 111_320;
const METRES_IN_PIXEL = 0.0254 / 72;
const LEAST_OUTLINED_PIXELS = 4;
const LARGEST_KEY = 100;
const VALUE = '[dockwps_value]';

/** What MapServer is given for one request: its files, and the names of their layers in the order of drawing. */
export interface MapFiles {
  files: Record<string, string>;
  layers: string[];
  sld?: string;
}

export type Purpose = 'picture' | 'legend';

/** What the request names. */
export interface Drawing {
  purpose: Purpose;
  crs: string;
  box: Extent;
  /** Whether draw_projected.py writes source.map. */
  isProjected: boolean;
}

interface Layer {
  name: string;
  text: string;
  files?: Record<string, string>;
  /** Those of its SLD. */
  rules?: XmlElement[];
}

/** Text from the data stands only in strings, in which MapServer reads nothing but these two escapes. */
const quoted = (text: string): string => `"${text.replace(/\p{Cc}/gu, ' ').replace(/["\\]/g, '\\$&')}"`;
const hex = (colour: Rgba): string => `"#${Buffer.from(colour).toString('hex')}"`;
const projection = (crs: string): string => `PROJECTION "init=${crs.toLowerCase()}" END`;
const IN_DEGREES = `CONNECTION "${DATA_FILES.vector}" ${projection('EPSG:4326')}\n`;
/** Between two lines, -99 lifts the pen. */
const MARKS = Array.from(ADDED_MARKS, ([name, { lines, isFilled = false }]) => {
  const points = lines.map((line) => line.join(' ')).join(' -99 -99 ');
  return `SYMBOL NAME "${name}" TYPE VECTOR FILLED ${isFilled} POINTS ${points} END END`;
}).join('\n');

export function mapFiles(facts: Facts, style: Sld, views: View[], drawing: Drawing): MapFiles {
  const { purpose, crs } = drawing;
  const layers = views.flatMap((view) =>
    facts.kind === 'raster' ? rasterLayer(facts, style, view, drawing) : vectorLayers(facts, style, view, purpose),
  );
  // A symbol reaches into the next tile. A raster has none, and a margin would wrap it around the antimeridian.
  const margin = facts.kind === 'raster' ? 0 : style.vector ? 64 : 8;
  const rules = facts.kind === 'vector' ? style.vector : undefined;
  const key = Math.min(LARGEST_KEY, widestSymbol(rules ?? []));
  const map = `MAP
NAME "map" EXTENT -180 -90 180 90 SIZE 256 256 MAXSIZE ${LARGEST_SIDE} ${projection('EPSG:4326')}
OUTPUTFORMAT NAME "png" DRIVER "AGG/PNG" MIMETYPE "image/png" IMAGEMODE RGBA TRANSPARENT ON END
IMAGETYPE "png"
SYMBOL NAME "dot" TYPE ELLIPSE FILLED TRUE POINTS 1 1 END END
${rules ? MARKS : ''}
LEGEND KEYSIZE ${Math.max(20, key)} ${Math.max(14, key)} LABEL TYPE TRUETYPE SIZE 9 COLOR 0 0 0 END END
WEB METADATA
  "ows_enable_request" "GetMap GetLegendGraphic" "wms_onlineresource" "http://localhost/"
  "wms_srs" ${quoted(crs)} "tile_map_edge_buffer" "${margin}"
END END
${layers.map(({ name, text }) => `LAYER NAME ${quoted(name)} STATUS ON\n${text}\nEND`).join('\n')}
END
`;
  const named = layers.flatMap(({ name, rules }) =>
    rules ? tag('NamedLayer', tag('Name', name), tag('UserStyle', tag('FeatureTypeStyle', rules))) : [],
  );
  return {
    files: Object.assign(
      { 'layer.map': map },
      !drawing.isProjected && { 'source.map': IN_DEGREES },
      ...layers.map(({ files }) => files),
    ),
    layers: layers.map(({ name }) => name),
    sld: named.length
      ? writeDocument(element('StyledLayerDescriptor', { version: '1.0.0' }, named)).join('')
      : undefined,
  };
}

const nameOf = ({ name }: View): string => name.slice(WORKSPACE.length);

function rasterLayer(facts: RasterFacts, { raster }: Sld, view: View, { purpose, crs, box }: Drawing): Layer {
  const name = nameOf(view);
  const band = view.band ?? raster?.band ?? 1;
  const theme = facts.bands[band - 1] ?? { name: '' };
  const isImage = !!facts.colours && !view.band && !raster;
  const colours = raster?.colourMap ?? defaultColours(theme);
  if (purpose === 'legend') {
    const stops = isImage || !theme.range ? [] : legendOf(colours, theme);
    const title = stops.length ? theme.name : undefined;
    return { name, text: legend(2, stops, isImage ? name : title) };
  }
  const channels = isImage ? channelsOfImage(facts) : channelsOfBand(band, colours);
  const file = `${name}.vrt`;
  // Where a view goes round the Earth, MapServer misjudges which cells it needs, and leaves a gap.
  const goesRound = crs === 'EPSG:3857' && Math.max(-box[0], box[2]) > HALF_MERCATOR;
  const isGlobal = facts.crs === 'EPSG:4326' && facts.extent[2] - facts.extent[0] > 350;
  const whole = goesRound && isGlobal ? 'PROCESSING "LOAD_WHOLE_IMAGE=YES"' : '';
  return {
    name,
    text: `TYPE RASTER ${projection(facts.crs)} PROCESSING "RESAMPLE=NEAREST" ${whole} DATA "${file}"`,
    files: { [file]: colouredRaster(DATA_FILES.raster, facts, channels) },
  };
}

function vectorLayers(facts: VectorFacts, style: Sld, view: View, purpose: Purpose): Layer[] {
  const { theme } = facts;
  const name = nameOf(view);
  const dimensions = facts.dimensions.length ? facts.dimensions.toReversed() : [0];
  const colours = theme ? defaultColours(theme) : undefined;
  if (style.vector) return styledLayers(facts, style.vector, name, purpose);
  if (purpose === 'legend')
    return [{ name, text: legend(dimensions[0] ?? 0, colours ? legendOf(colours) : [], theme?.name ?? name) }];
  return dimensions.map((dimension) => ({
    name: `${name}_${dimension}`,
    text: `${source(dimension)}\n${classes(dimension, dimension === 0 ? spacingOf(facts) / 2 : facts.polygonSize, colours)}`,
  }));
}

function styledLayers(facts: VectorFacts, styles: Rule[][], name: string, purpose: Purpose): Layer[] {
  if (purpose === 'legend') {
    const rules = legendRules(styles, name);
    return [{ name, text: legend(2, [], name), rules: rules.length ? rules : undefined }];
  }
  const layers = strataOf(styles, facts).map(({ dimension, condition, scales: [least, most], rule }, at) => {
    const scales = `${least ? `MINSCALEDENOM ${least}` : ''} ${most < Infinity ? `MAXSCALEDENOM ${most}` : ''}`;
    return { name: `${name}_${at}`, text: `${source(dimension, condition)} ${scales}`, rules: [rule] };
  });
  return layers.length ? layers : [{ name, text: source(0, '0') }];
}

function source(dimension: number, condition = '1'): string {
  const filter = quoted(`NATIVE_FILTER=dockwps_dimension = ${dimension} AND ${condition}`);
  return `TYPE ${TYPES[dimension]} CONNECTIONTYPE OGR INCLUDE "source.map" DATA "shapes"
PROCESSING "CLOSE_CONNECTION=DEFER" PROCESSING ${filter}`;
}

/** In degrees, if the features were spread evenly. */
function spacingOf({ extent: [west, south, east, north], count }: VectorFacts): number {
  return Math.sqrt(((east - west) * (north - south)) / Math.max(1, count));
}

/** `room` is how many degrees a feature has to itself. */
function classes(dimension: number, room: number | null, colours?: ColourMap): string {
  const outlined = room ? (room * METRES_IN_DEGREE) / (LEAST_OUTLINED_PIXELS * METRES_IN_PIXEL) : undefined;
  const plain = (colour: Rgba): string => styleOf(dimension, `COLOR ${hex(colour)}`, outlined);
  if (!colours) return `CLASS ${plain(PLAIN)} END`;
  const { type, stops } = colours;
  const drawn = stops.map(({ value, colour }, at) => {
    const before = stops[at - 1];
    if (type === 'values' || !before) return `CLASS EXPRESSION (${VALUE} <= ${value}) ${plain(colour)} END`;
    const range = `COLORRANGE ${hex(before.colour)} ${hex(colour)} DATARANGE ${before.value} ${value}`;
    const test = at < stops.length - 1 ? `EXPRESSION (${VALUE} <= ${value})` : '';
    return `CLASS ${test} ${styleOf(dimension, `COLOR ${hex(colour)} ${range} RANGEITEM "dockwps_value"`, outlined)} END`;
  });
  return [`CLASS EXPRESSION ("${VALUE}" = "") ${plain(NO_VALUE)} END`, ...drawn].join('\n');
}

/** Past the scale `outlined`, outlines would hide the colours. A dot then keeps the smallest polygons in sight. */
function styleOf(dimension: number, colour: string, outlined?: number): string {
  const dot = `STYLE SYMBOL "dot" SIZE 9 ${colour}`;
  if (dimension === 0 && !outlined) return `${dot} OUTLINECOLOR 255 255 255 END`;
  if (dimension === 0)
    return `${dot} OUTLINECOLOR 255 255 255 MAXSCALEDENOM ${outlined} END ${dot} MINSCALEDENOM ${outlined} END`;
  if (dimension === 1) return `STYLE WIDTH 2 ${colour} END`;
  const outline = `STYLE ${colour} END STYLE OUTLINECOLOR "#33333399" WIDTH 0.6`;
  if (!outlined) return `${outline} END`;
  return `${outline} MAXSCALEDENOM ${outlined} END
STYLE GEOMTRANSFORM "start" SYMBOL "dot" SIZE 2 ${colour} MINSCALEDENOM ${outlined} END`;
}

/** A layer that is only a legend. Without stops, it has one entry with the title. */
function legend(dimension: number, stops: Required<Stop>[], title?: string): string {
  const entry = ({ label, colour }: Omit<Required<Stop>, 'value'>): string =>
    `CLASS NAME ${quoted(label.slice(0, 80) || ' ')} ${styleOf(dimension, `COLOR ${hex(colour)}`)} END`;
  const heading = title && stops.length ? `CLASS NAME ${quoted(title.slice(0, 80))} END` : '';
  const entries = stops.length ? stops : [{ label: title ?? 'no data', colour: PLAIN }];
  return `TYPE ${TYPES[dimension]} ${projection('EPSG:4326')}\n${heading}\n${entries.map(entry).join('\n')}`;
}
