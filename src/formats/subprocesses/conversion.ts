import { DataBlob } from '../../blob/blob.js';
import { Scratch } from '../../blob/scratch.js';
import { receiveBlob, type SentBlob, sendBlob, serveTasks } from '../../subprocess/messages.js';
import { isNorthFirst, layerCrs, parseCrs } from '../crs.js';
import { type Layer, WGS84 } from '../features.js';
import type { Conversion, Format } from '../format.js';
import { formatNamed } from '../registry.js';
import { eachPosition } from '../vector/geometry.js';
import { prepare } from '../vector/prepare.js';

const WRITE_CHARACTERS = 256 * 1024;

export interface ConversionTask extends Pick<Conversion, 'maxDepth' | 'maxDocument' | 'statedCrs' | 'asRiesgos'> {
  blob: SentBlob;
  from: string;
  to: string;
  /** Names the layer, and the files of a format that has several. */
  name: string;
  /** Inside the caller's scratch, which removes it. */
  folder: string;
}

export interface ConversionResult {
  blob: SentBlob;
  notes: string[];
}

serveTasks(async (task: ConversionTask): Promise<ConversionResult> => {
  const notes = new Set<string>();
  const scratch = new Scratch(task.folder);
  try {
    const [from, to] = [task.from, task.to].map(formatNamed) as [Format, Format];
    const note = (message: string): void => void notes.add(message);
    const blob = await convert({ ...task, blob: receiveBlob(task.blob), scratch, note }, from, to, task.name);
    return { blob: await sendBlob(blob), notes: [...notes] };
  } finally {
    await scratch.closeFiles();
  }
});

async function convert(conversion: Conversion, from: Format, to: Format, name: string): Promise<DataBlob> {
  const { scratch, note, statedCrs } = conversion;
  if (from === to && to.program?.tidy) return to.program.tidy(conversion);
  const [read, write] = [from.read ?? {}, to.write ?? {}];
  if (read.tree && write.tree) return scratch.collect([write.tree(await read.tree(conversion))]);
  if (read.grid && write.grid) return scratch.collect([await write.grid(await read.grid(conversion))]);

  const layers = (await read.vector?.(conversion)) ?? [
    { features: (await read.features?.(conversion)) ?? [], crs: WGS84 },
  ];
  if (statedCrs) for (const layer of layers) applyStatedCrs(layer, statedCrs, from);
  const layer = await prepare(layers, write.vector?.needs ?? { crs: 'wgs84' }, note);
  if (!write.vector) return scratch.collect([write.features?.(layer.features, note) as string]);
  const written = await write.vector.write(layer, {
    name: name.replace(/\W/g, '_').replace(/^\d/, '_$&'),
    scratch,
    note,
  });
  return written instanceof DataBlob ? written : scratch.collect(joined(written));
}

/** A header names a CRS by its URI, and so with the authority's order of axes. The binary formats always have x first. */
function applyStatedCrs(layer: Layer, stated: string, { syntax }: Format): void {
  if (layer.crs) return;
  layer.crs = layerCrs(stated);
  if (syntax === 'binary' || layer.hasNamedAxes || !isNorthFirst(parseCrs(stated))) return;
  for (const { geometry } of layer.features)
    eachPosition(geometry, (position) => position.splice(0, 2, position[1] as number, position[0] as number));
}

/** Few large writes are much faster than one for each feature. */
function* joined(pieces: Iterable<Buffer | string>): Generator<Buffer | string> {
  let text = '';
  for (const piece of pieces) {
    if (typeof piece !== 'string') yield piece;
    else text += piece;
    if (text.length < WRITE_CHARACTERS) continue;
    yield text;
    text = '';
  }
  yield text;
}
