import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { DataError } from '../common/errors.js';
import type { ResultLayer } from '../execution/request.js';
import type { Converter } from '../formats/converter.js';
import { type Format, spatialKindOf } from '../formats/format.js';
import { featureLines } from '../formats/modules/feature-lines.js';
import { geotiff } from '../formats/modules/geotiff.js';
import { formatNamed } from '../formats/registry.js';
import { readSld, type Sld } from '../formats/sld.js';
import type { Facts } from './layer.js';
import { type MapContainer, script } from './map-container.js';
import { DATA_FILES } from './map-file.js';

/** A result in the form that MapServer draws quickly. */
export interface PreparedLayer {
  facts: Facts;
  data: DataBlob;
  style: Sld;
  /** What changed on the way. */
  notes: string[];
}

export interface PrepareContext {
  converter: Converter;
  container: MapContainer;
  timeoutSeconds: number;
  /** For what is needed only meanwhile. */
  scratch: Scratch;
  signal: AbortSignal;
}

/** Throws a DataError if the result cannot be a map. Our own readers go first, so a layer is what a conversion gives. */
export async function prepareLayer(layer: ResultLayer, context: PrepareContext): Promise<PreparedLayer> {
  const { converter, container, timeoutSeconds, scratch, signal } = context;
  const format = formatNamed(layer.format) as Format;
  const kind = spatialKindOf(format) ?? 'vector';
  const target = kind === 'raster' ? geotiff : featureLines;
  const notes: string[] = [];
  const conversion = { name: layer.output, scratch, signal, note: (text: string): void => void notes.push(text) };
  const blob = await scratch.adopt(layer.blob);
  const source = format === target ? blob : await converter.convert(blob, format, target, conversion);
  const wanted = DATA_FILES[kind];
  const { stdout, files } = await container.run({
    ...{ jobId: layer.jobId, argv: script(`prepare_${kind}`, 'source', wanted), data: ['source', source], wanted },
    ...{ timeoutSeconds, timeoutSetBy: '--document-timeout', scratch, signal },
  });
  const facts: Facts = JSON.parse(String(await stdout.bytes()));
  const style = layer.style ? await readSld(layer.style) : {};
  const band = style.raster?.band ?? 1;
  if (facts.kind === 'raster' && band > facts.bands.length)
    throw new DataError(`its style draws band ${band}, but it has only ${facts.bands.length}`);
  return { facts, data: (files.get(wanted) as { blob: DataBlob }).blob, style, notes };
}
