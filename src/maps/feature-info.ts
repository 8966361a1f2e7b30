// GetFeatureInfo. MapServer's own rounds a cell to 32 bits, gives "no data" as a number, and changes properties.
import type { DataBlob } from '../blob/blob.js';
import { ServiceError } from '../common/errors.js';
import { tag, writeDocument } from '../formats/xml-write.js';
import type { Facts, RasterFacts } from './layer.js';
import { type MapRequest, viewOf } from './mapserv.js';

const JSON_TYPE = 'application/json';
/** It is parsed on the event loop. */
const LARGEST_TABLE = 4 * 1024 * 1024;

type Row = [name: string, value: string][];

/** What find_at.py is asked: the centre of the request's pixel, with x first. */
export function pointQuery({ parameters, type }: MapRequest): object {
  const { WIDTH, HEIGHT, I, J, X, Y, FEATURE_COUNT } = parameters;
  const { crs, box } = viewOf(parameters);
  const [left, bottom, right, top] = box;
  const [width, height] = [(right - left) / Number(WIDTH), (top - bottom) / Number(HEIGHT)];
  const [x, y] = [left + (Number(I ?? X) + 0.5) * width, top - (Number(J ?? Y) + 0.5) * height];
  return { crs, x, y, pixel: [width, height], limit: Number(FEATURE_COUNT), exact: type === JSON_TYPE };
}

/** The answer, from what find_at.py has printed. The text and the GML are in MapServer's forms, which clients know. */
export async function* featureInfo(
  found: DataBlob,
  { views, type }: MapRequest,
  output: string,
  facts: Facts,
): AsyncGenerator<string | Buffer> {
  if (type === JSON_TYPE) yield '{"type":"FeatureCollection","features":';
  if (type === JSON_TYPE && facts.kind === 'vector') yield* found.chunks();
  else {
    if (found.size > LARGEST_TABLE)
      throw new ServiceError('sizeExceeded', `The features there are too large for ${type}. Ask for ${JSON_TYPE}.`);
    const printed = JSON.parse(String(await found.bytes()));
    const rows: Row[] = facts.kind === 'vector' ? printed : cellRows(printed, facts, views);
    yield type === JSON_TYPE ? asJson(rows) : type === 'text/plain' ? asText(rows, output) : asGml(rows, output);
  }
  if (type === JSON_TYPE) yield '}';
}

function cellRows(values: (string | null)[], { bands }: RasterFacts, views: number[]): Row[] {
  const row = bands.flatMap(({ name }, at): Row => {
    const isTelling = name && bands.filter((band) => band.name === name).length === 1;
    const [title, value] = [isTelling ? name : bands.length > 1 ? `band_${at + 1}` : 'value', values[at]];
    return value && (views.includes(0) || views.includes(at + 1)) ? [[title, value]] : [];
  });
  return row.length ? [row] : [];
}

/** A cell's values are numbers, whose digits stay as they are. */
function asJson(rows: Row[]): string {
  const members = (row: Row): string[] => row.map(([name, value]) => `${JSON.stringify(name)}:${value}`);
  return `[${rows.map((row) => `{"type":"Feature","geometry":null,"properties":{${members(row)}}}`)}]`;
}

function asText(rows: Row[], output: string): string {
  const features = rows.map(
    (row, at) => `  Feature ${at}:\n${row.map(([name, value]) => `    ${name} = '${value}'\n`).join('')}`,
  );
  return `GetFeatureInfo results:\n\n${rows.length ? `Layer '${output}'\n${features.join('')}` : '  Search returned no results.\n'}`;
}

function asGml(rows: Row[], output: string): string {
  const nameOf = (text: string): string =>
    text
      .replace(/[^\w.\u00f8-\u02ff\u0388-\u1fff\u3041-\ud7ff\u00c0-\u00d6\u00d8-\u00f6-]/g, '_')
      .replace(/^(?![\p{L}_])/u, '_');
  const features = rows.map((row) =>
    tag(
      `${nameOf(output)}_feature`,
      row.map(([name, value]) => tag(nameOf(name), value)),
    ),
  );
  return writeDocument(tag('msGMLOutput', rows.length > 0 && tag(`${nameOf(output)}_layer`, features))).join('');
}
