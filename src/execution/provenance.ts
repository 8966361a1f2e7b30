import { sha256Of } from '../blob/hash.js';
import { contentOf, type ReadyInputs } from './simple-values.js';

/** What a result was made from. The hashes are of the bytes that the program got. */
export interface Provenance {
  image: string;
  imageId: string;
  argv: string[];
  inputs: { id: string; size: number; sha256: string }[];
}

export async function hashInputs(inputs: ReadyInputs): Promise<Provenance['inputs']> {
  const hashes: Provenance['inputs'] = [];
  for (const [{ title, secret }, values] of inputs) {
    // A password can be guessed from its hash.
    for (const blob of secret ? [] : values.map(contentOf))
      hashes.push({ id: title, size: blob.size, sha256: await sha256Of(blob) });
  }
  return hashes;
}
