import type { DataBlob } from '../storage/blob.js';
import { checkGeoJson, readJson } from './check-json.js';
import { checkWellFormed } from './check-xml.js';
import type { Format } from './format.js';

/** All that can be checked of an XML or JSON document without an XSD. */
export async function checkDocument(blob: DataBlob, format: Format, maxDepth: number): Promise<void> {
  if (format.syntax === 'xml') return checkWellFormed(blob.chunks(), maxDepth, format.roots);
  const json = readJson(await blob.bytes(), maxDepth);
  if (format.name === 'geojson') checkGeoJson(json);
}
