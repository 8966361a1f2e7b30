import type { Provenance } from '../../execution/provenance.js';
import type { InputValue } from '../../execution/request.js';
import { isBase64 } from '../../formats/format.js';
import type { Job } from '../../jobs/job.js';
import { isComplex } from '../../process/description.js';
import { composed } from '../../process/words.js';
import type { Services } from '../http/services.js';
import { groupBy } from './group-by.js';
import { type Attributes, qualifiedName, uri } from './prov-document.js';

const LONGEST_VALUE = 1024;

export function artifact(isFile: boolean): Attributes {
  return { 'prov:type': ['wfprov:Artifact', ...(isFile ? ['wf4ever:File'] : [])].map(qualifiedName) };
}

export function hashOf(hash?: Provenance['inputs'][0]): Attributes {
  return hash ? { 'dockwps:sha256': hash.sha256, 'dockwps:size': hash.size } : {};
}

/** What is known of the values of each input: their hashes, and what a kept request says. Neither has the secrets. */
export async function knownValues(job: Job, { jobs, catalogue }: Services): Promise<Map<string, Attributes[]>> {
  const request = job.smallRequest ? await jobs.requestOf(job.id) : undefined;
  const sent = groupBy(request?.inputs.filter(({ value }) => value.kind !== 'process') ?? [], ({ id }) => composed(id));
  const hashed = groupBy(job.provenance?.inputs ?? [], ({ id }) => id);
  const known = new Map<string, Attributes[]>();
  for (const name of new Set([...hashed.keys(), ...sent.keys()])) {
    const input = catalogue.lookUp(job.process)?.input.find(({ title }) => title === name);
    const isLiteral = !!input && !isComplex(input.type);
    const hashes = (hashed.get(name) ?? []).map(hashOf);
    const given = await Promise.all((sent.get(name) ?? []).map(({ value }) => describeValue(value, isLiteral)));
    // A list that was split, or a blank that was dropped, leaves the two out of step.
    const isInStep = hashes.length === 0 || hashes.length === given.length;
    const values = isInStep ? given.map((value, index) => ({ ...value, ...hashes[index] })) : hashes;
    known.set(
      name,
      values.map((value) => ({ ...artifact(!!input && !isLiteral), ...value })),
    );
  }
  return known;
}

async function describeValue(value: InputValue, isLiteral: boolean): Promise<Attributes> {
  if (value.kind === 'bbox') return { 'prov:value': [...value.lower, ...value.upper].join(), 'dockwps:crs': value.crs };
  if (value.kind === 'reference')
    return { 'prov:location': uri(withoutLogins(value.href)), 'dockwps:mediaType': value.mimeType };
  if (value.kind !== 'inline') return {};
  if (!isLiteral || isBase64(value) || value.blob.size > LONGEST_VALUE) return { 'dockwps:mediaType': value.mimeType };
  return { 'prov:value': withoutLogins(String(await value.blob.bytes())) };
}

/** A URL may also stand in a literal, or encoded in another URL's query. */
function withoutLogins(text: string): string {
  return text.replace(/\/\/[^/?#]*@/g, '//').replace(/(%2F%2F)(?:(?!%2F)[^/?#&])*%40/gi, '$1');
}
