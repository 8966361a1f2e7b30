import { percentEncode } from '../percent.js';

export type Attributes = Record<string, unknown>;

type Element = 'entity' | 'activity' | 'agent';
type Relation = 'used' | 'wasGeneratedBy' | 'wasDerivedFrom' | 'wasAssociatedWith' | 'wasStartedBy' | 'hadMember';

export const qualifiedName = (name: string): object => ({ $: name, type: 'prov:QUALIFIED_NAME' });
export const uri = (href: string): object => ({ $: href, type: 'xsd:anyURI' });

/** An identifier whose parts may be any text. */
export function identifier(prefix: string, ...parts: (string | number)[]): string {
  const encoded = parts.map((part) => percentEncode(String(part), /[^\w.-]/gu));
  return `${prefix}:${encoded.join('/')}`;
}

/** A document in W3C's PROV-JSON. */
export class ProvDocument {
  private readonly records: Partial<Record<Element | Relation, Record<string, Attributes>>> = {};
  private relations = 0;

  constructor(private readonly prefix: Record<string, string>) {}

  /** Adds to what is known of the element, and gives its id. */
  describe(kind: Element | Relation, id: string, attributes: Attributes): string {
    const known = this.records[kind] ?? {};
    known[id] = { ...known[id], ...attributes };
    this.records[kind] = known;
    return id;
  }

  relate(kind: Relation, attributes: Attributes): void {
    this.describe(kind, `_:r${++this.relations}`, attributes);
  }

  toJSON(): object {
    return { prefix: this.prefix, ...this.records };
  }
}
