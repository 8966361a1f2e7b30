import { isNorthFirst, isWgs84, parseCrs } from '../../formats/crs.js';
import { fromBase64 } from '../api/base64.js';
import {
  type Execution,
  type Format,
  isComplex,
  isObject,
  isSecret,
  type Parameter,
  type Process,
} from '../api/types.js';
import type { Source } from '../chain/source.js';
import { fitsInXml } from '../snippets/xml-text.js';
import { isNumeric, plainLiteral } from './literals.js';

/** One value of an input, as it stands in the form. */
export type Entry = (TextEntry | LinkEntry | FileEntry | BoxEntry) & {
  /** Set while the value is another job's result, unchanged. */
  source?: Source;
  /** A nested process or a collection from an earlier request. No control can edit it, so it is sent as it came. */
  indirect?: { name: string; value: object };
};

export interface TextEntry {
  kind: 'text';
  text: string;
  mediaType?: string;
  fileName?: string;
}

export interface LinkEntry {
  kind: 'link';
  href: string;
  mediaType?: string;
}

export interface FileEntry {
  kind: 'file';
  base64: string;
  /** Of a file on the user's disk. Data from an example, an earlier job or a packed folder has none. */
  name?: string;
  mediaType?: string;
  /** What the data is called, which an input may want to know. */
  fileName?: string;
}

export interface BoxEntry {
  kind: 'box';
  /** West, south, east and north. */
  edges: string[];
  /** None stands for WGS 84. */
  crs?: string;
}

export interface Draft {
  entries: Record<string, Entry[]>;
  formats: Record<string, Format | undefined>;
}

export const isGeoJson = (mediaType: string): boolean => /geo\+json/.test(mediaType);

export function mapValues<A, B>(record: Record<string, A>, map: (value: A, id: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([id, value]) => [id, map(value, id)]));
}

/** The systems that a box may be in, with WGS 84 first. */
export function boxSystems(parameter: Parameter): (string | undefined)[] {
  const listed = parameter['x-dockwps'].crs ?? [];
  const others = listed.filter((crs) => !isWgs84(parseCrs(crs)));
  return others.length === listed.length && others.length ? others : [undefined, ...others];
}

/** Between the form's order and that of the system's authority. It is its own inverse. */
export function swapAxes<T>(edges: T[], crs?: string): T[] {
  return crs && isNorthFirst(parseCrs(crs)) ? [1, 0, 3, 2].map((index) => edges[index] as T) : edges;
}

export function blankEntry(parameter: Parameter): Entry {
  if (parameter['x-dockwps'].type === 'bbox')
    return { kind: 'box', edges: ['', '', '', ''], crs: boxSystems(parameter)[0] };
  // An empty check box says no, unless the input may be left out.
  if (parameter['x-dockwps'].type === 'boolean' && parameter.minOccurs !== 0) return { kind: 'text', text: 'false' };
  if (parameter['x-dockwps'].stac) return { kind: 'link', href: '' };
  return isComplex(parameter) ? { kind: 'file', base64: '' } : { kind: 'text', text: '' };
}

export function isBlank(entry: Entry): boolean {
  if (entry.kind === 'box') return entry.edges.every((edge) => !edge.trim());
  if (entry.kind === 'file') return !entry.base64 && !entry.name;
  return entry.kind === 'link' ? !entry.href.trim() : !entry.text;
}

export function boxEntry(bbox: unknown[], crs: unknown): BoxEntry {
  const half = bbox.length / 2;
  const name = typeof crs === 'string' ? crs : undefined;
  const edges = swapAxes([bbox[0], bbox[1], bbox[half], bbox[half + 1]].map(String), name);
  return { kind: 'box', edges, crs: name && !isWgs84(parseCrs(name)) ? name : undefined };
}

/** A short text is put where it can be read and edited. */
function decodedEntry(base64: string, facts: Pick<FileEntry, 'mediaType' | 'fileName'>): Entry {
  const text =
    base64.length < 64 * 1024 ? new TextDecoder('utf-8', { ignoreBOM: true }).decode(fromBase64(base64)) : '';
  const isText = text && fitsInXml(text) && !text.includes('\ufffd');
  return isText ? { kind: 'text', text, ...facts } : { kind: 'file', base64, ...facts };
}

export function toEntry(value: unknown, parameter: Parameter): Entry {
  const { type } = parameter['x-dockwps'];
  // An earlier request may spell a date or a boolean in a way that its control does not know.
  if (typeof value !== 'object')
    return { kind: 'text', text: isNumeric(type) ? String(value) : plainLiteral(type, String(value)) };
  if (isObject(value)) {
    const [mediaType, fileName, linkType] = [value.mediaType, value.fileName, value.type].map((fact) =>
      typeof fact === 'string' ? fact : undefined,
    );
    const name = value.process ?? value.collection;
    if (typeof name === 'string') return { kind: 'text', text: name, indirect: { name, value } };
    if (typeof value.href === 'string') return { kind: 'link', href: value.href, mediaType: linkType };
    if (type === 'bbox' && Array.isArray(value.bbox)) {
      const box = boxEntry(value.bbox, value.crs);
      const isSame = (crs?: string): boolean => !!crs && !!box.crs && parseCrs(crs).code === parseCrs(box.crs).code;
      return { ...box, crs: boxSystems(parameter).find(isSame) ?? box.crs };
    }
    if (value.encoding === 'base64') return decodedEntry(String(value.value), { mediaType, fileName });
    if ('value' in value) {
      const text = typeof value.value === 'string' ? value.value : JSON.stringify(value.value, null, 2);
      return { kind: 'text', text, mediaType, fileName };
    }
  }
  return { kind: 'text', text: JSON.stringify(value, null, 2) };
}

/** The form as an example or an earlier request fills it, with defaults for the rest. */
export function toDraft(process: Process, { inputs, outputs }: Execution = { inputs: {} }): Draft {
  const entries = mapValues(process.inputs, (parameter, id) => {
    if (isSecret(parameter)) return [blankEntry(parameter)];
    const given = Object.hasOwn(inputs, id)
      ? inputs[id]
      : (parameter.schema.default ?? parameter['x-dockwps'].defaults);
    const isOneArray = parameter['x-dockwps'].type === 'json' && (parameter.maxOccurs ?? 1) === 1;
    const values = given === undefined ? [] : isOneArray ? [given] : [given].flat();
    return values.length ? values.map((value) => toEntry(value, parameter)) : [blankEntry(parameter)];
  });
  const formats = mapValues(process.outputs, (parameter, id) => {
    const { type, formats: offered = [] } = parameter['x-dockwps'];
    const asked = outputs?.[id]?.format;
    return (
      offered.find(({ mediaType, schema }) => mediaType === asked?.mediaType && schema === asked.schema) ??
      // A list of media types is the program's own, and its first is the default.
      offered.find(({ mediaType }) => type !== 'file' && isGeoJson(mediaType)) ??
      offered[0]
    );
  });
  return { entries, formats };
}

export function filledEntries(draft: Draft, id: string): Entry[] {
  return (draft.entries[id] ?? []).filter((entry) => !isBlank(entry));
}
