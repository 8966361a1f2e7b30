import type { DataBlob } from '../../blob/blob.js';
import type { Execution } from '../../execution/context.js';
import { resolveInputs } from '../../execution/inputs.js';
import { inline } from '../../execution/request.js';
import { contentOf, type ReadyValue } from '../../execution/simple-values.js';
import { CRS84, parseCrs } from '../../formats/crs.js';

const HEAD_BYTES = 64 * 1024;

/** The header Content-Crs does not travel with the data, so GeoJSON that relies on it is rewritten to stand alone. */
export async function withStatedCrs(
  title: string,
  { blob, crs }: { blob: DataBlob; crs?: string },
  execution: Execution,
): Promise<DataBlob> {
  if (!crs || parseCrs(crs).code === CRS84) return blob;
  if (!/^\s*\{.*?"type"\s*:\s*"Feature/s.test(String(await blob.slice(0, HEAD_BYTES)))) return blob;
  const input = { title, type: 'geojson', optional: false, maxOccurs: 1 };
  const pending = { ...inline('bytes', blob), origin: { crs } };
  const ready = await resolveInputs(new Map([[input, [{ pending }]]]), execution);
  return contentOf(ready.get(input)?.[0] as ReadyValue);
}
