import type { ColourMap, Rgba, Sld, Stop } from '../formats/sld.js';
import { channelsOfBand, channelsOfImage, colouredRaster } from './coloured-raster.js';
import { defaultColours, legendOf, NO_VALUE, PLAIN } from './colours.js';
import { type Facts, type RasterFacts, type VectorFacts, type View, WORKSPACE } from './layer.js';

export const DATA_FILES = { raster: '/work/layer.tif', vector: '/work/layer.gpkg' };
export const LARGEST_SIDE = 4096;
const TYPES = ['POINT', 'LINE', 'POLYGON'];
const VALUE = '[dockwps_value]';

/** What MapServer is given for one request: its files, and the names of their layers in the order of drawing. */
export interface MapFiles {
  files: Record<string, string>;
  layers: string[];
  sld?: string;
}

export type Purpose = 'picture' | 'legend';

interface Layer {
  name: string;
  text: string;
  files?: Record<string, string>;
}

/** Text from the data stands only in strings, in which MapServer reads nothing but these two escapes. */
const quoted = (text: string): string => `"${text.replace(/\p{Cc}/gu, ' ').replace(/["\\]/g, '\\$&')}"`;
const hex = (colour: Rgba): string => `"#${Buffer.from(colour).toString('hex')}"`;
const projection = (crs: string): string => `PROJECTION "init=${crs.toLowerCase()}" END`;

/** `crs` is the one that the request names. */
export function mapFiles(facts: Facts, style: Sld, views: View[], purpose: Purpose, crs = 'EPSG:3857'): MapFiles {
  const layers = views.flatMap((view) =>
    facts.kind === 'raster' ? rasterLayer(facts, style, view, purpose) : vectorLayers(facts, style, view, purpose),
  );
  const map = `MAP
NAME "map" EXTENT -180 -90 180 90 SIZE 256 256 MAXSIZE ${LARGEST_SIDE} ${projection('EPSG:4326')}
OUTPUTFORMAT NAME "png" DRIVER "AGG/PNG" MIMETYPE "image/png" IMAGEMODE RGBA TRANSPARENT ON END
IMAGETYPE "png"
SYMBOL NAME "dot" TYPE ELLIPSE FILLED TRUE POINTS 1 1 END END
LEGEND KEYSIZE 20 14 LABEL TYPE TRUETYPE SIZE 9 COLOR 0 0 0 END END
WEB METADATA
  "ows_enable_request" "GetMap GetLegendGraphic" "wms_onlineresource" "http://localhost/"
  "wms_srs" ${quoted(crs)} "tile_map_edge_buffer" "8"
END END
${layers.map(({ name, text }) => `LAYER NAME ${quoted(name)} STATUS ON\n${text}\nEND`).join('\n')}
END
`;
  const names = layers.map(({ name }) => name);
  const named = names.map((name) => `<NamedLayer><Name>${name}</Name>${style.vector}</NamedLayer>`).join('');
  const usesSld = facts.kind === 'vector' && style.vector;
  return {
    files: Object.assign({ 'layer.map': map }, ...layers.map(({ files }) => files)),
    layers: names,
    sld: usesSld ? `<StyledLayerDescriptor version="1.0.0">${named}</StyledLayerDescriptor>` : undefined,
  };
}

const nameOf = ({ name }: View): string => name.slice(WORKSPACE.length);

function rasterLayer(facts: RasterFacts, { raster }: Sld, view: View, purpose: Purpose): Layer {
  const name = nameOf(view);
  const band = view.band ?? raster?.band ?? 1;
  const theme = facts.bands[band - 1] ?? { name: '' };
  const isImage = !!facts.colours && !view.band && !raster;
  const colours = raster?.colourMap ?? defaultColours(theme);
  if (purpose === 'legend') return { name, text: isImage ? legend(2, [], name) : legend(2, legendOf(colours, theme)) };
  const channels = isImage ? channelsOfImage(facts) : channelsOfBand(band, colours);
  const file = `${name}.vrt`;
  return {
    name,
    text: `TYPE RASTER ${projection(facts.crs)} PROCESSING "RESAMPLE=NEAREST" DATA "${file}"`,
    files: { [file]: colouredRaster(DATA_FILES.raster, facts, channels) },
  };
}

function vectorLayers(facts: VectorFacts, style: Sld, view: View, purpose: Purpose): Layer[] {
  const { theme } = facts;
  const dimensions = facts.dimensions.length ? facts.dimensions.toReversed() : [0];
  const colours = theme ? defaultColours(theme) : undefined;
  return dimensions.slice(0, purpose === 'legend' ? 1 : 3).map((dimension, at) => {
    const name = nameOf(view) + (at ? `_${TYPES[dimension]?.toLowerCase()}s` : '');
    if (purpose === 'legend' && !style.vector) {
      const stops = colours ? legendOf(colours) : [];
      return { name, text: legend(dimension, stops, theme?.name ?? name) };
    }
    const source = `TYPE ${TYPES[dimension]} CONNECTIONTYPE OGR CONNECTION "${DATA_FILES.vector}" DATA "shapes"
${projection('EPSG:4326')} PROCESSING "NATIVE_FILTER=dockwps_dimension = ${dimension}"`;
    return { name, text: `${source}\n${style.vector ? '' : classes(dimension, colours)}` };
  });
}

function classes(dimension: number, colours?: ColourMap): string {
  const plain = (colour: Rgba): string => styleOf(dimension, `COLOR ${hex(colour)}`);
  if (!colours) return `CLASS ${plain(PLAIN)} END`;
  const { type, stops } = colours;
  const drawn = stops.map(({ value, colour }, at) => {
    const before = stops[at - 1];
    if (type === 'values' || !before) return `CLASS EXPRESSION (${VALUE} <= ${value}) ${plain(colour)} END`;
    const range = `COLORRANGE ${hex(before.colour)} ${hex(colour)} DATARANGE ${before.value} ${value}`;
    const test = at < stops.length - 1 ? `EXPRESSION (${VALUE} <= ${value})` : '';
    return `CLASS ${test} ${styleOf(dimension, `COLOR ${hex(colour)} ${range} RANGEITEM "dockwps_value"`)} END`;
  });
  return [`CLASS EXPRESSION ("${VALUE}" = "") ${plain(NO_VALUE)} END`, ...drawn].join('\n');
}

function styleOf(dimension: number, colour: string): string {
  if (dimension === 0) return `STYLE SYMBOL "dot" SIZE 9 ${colour} OUTLINECOLOR 255 255 255 END`;
  if (dimension === 1) return `STYLE WIDTH 2 ${colour} END`;
  return `STYLE ${colour} END STYLE OUTLINECOLOR "#33333399" WIDTH 0.6 END`;
}

/** A layer that is only a legend. Without stops, it has one entry with the title. */
function legend(dimension: number, stops: Required<Stop>[], title?: string): string {
  const entry = ({ label, colour }: Omit<Required<Stop>, 'value'>): string =>
    `CLASS NAME ${quoted(label.slice(0, 80) || ' ')} ${styleOf(dimension, `COLOR ${hex(colour)}`)} END`;
  const heading = title && stops.length ? `CLASS NAME ${quoted(title.slice(0, 80))} END` : '';
  const entries = stops.length ? stops : [{ label: title ?? 'no data', colour: PLAIN }];
  return `TYPE ${TYPES[dimension]} ${projection('EPSG:4326')}\n${heading}\n${entries.map(entry).join('\n')}`;
}
