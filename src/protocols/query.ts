import { ServiceError } from '../common/errors.js';
import { percentDecode } from './percent.js';

/** A query string whose keys ignore case, and whose values can still be had undecoded. Empty means absent. */
export class Query {
  private readonly values = new Map<string, string[]>();

  constructor(url: string) {
    const start = url.indexOf('?');
    for (const pair of start < 0 ? [] : url.slice(start + 1).split('&')) {
      const at = pair.indexOf('=');
      if (at < 0 || at === pair.length - 1) continue;
      // Clients that append "?service=…" to an address that ends in "?" double the mark.
      const key = decoded(pair.slice(0, at)).replace(/^\?/, '').toLowerCase();
      this.values.set(key, [...(this.values.get(key) ?? []), pair.slice(at + 1)]);
    }
  }

  raw(key: string): string[] {
    return this.values.get(key.toLowerCase()) ?? [];
  }

  /** The last one counts: a client's own keys follow those of the address that was pasted into it. */
  get(key: string): string | undefined {
    return decoded(this.raw(key).at(-1) ?? '').trim() || undefined;
  }

  require(key: string): string {
    return this.get(key) ?? missing(key);
  }

  list(key: string): string[] {
    const items = this.raw(key).flatMap((value) => decoded(value).split(','));
    return items.map((item) => item.trim()).filter(Boolean);
  }
}

function decoded(text: string): string {
  return /^[\w.,:-]*$/.test(text) ? text : percentDecode(text).toString();
}

export function missing(name: string): never {
  throw new ServiceError('missingParameter', `The request lacks "${name}".`, name);
}
