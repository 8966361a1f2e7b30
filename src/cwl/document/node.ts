import { DataError, quote } from '../../common/errors.js';
import { nearest } from '../../common/nearest.js';
import type { Version } from '../model.js';

/** A document asks for something of the standard, or beyond it, that dockwps does not have. */
export class Unsupported extends DataError {}

export interface Origin {
  url: URL;
  /** For messages. */
  name: string;
  /** Its own, over those of the document that imports it. */
  namespaces: Map<string, string>;
  version?: Version;
}

export type Scalar = null | boolean | number | bigint | string;

/** A part of a YAML document that knows where it stands. */
export class Node {
  constructor(
    readonly value: Scalar | Node[] | Map<string, Node>,
    readonly origin: Origin,
    readonly line: number,
    /** The key under which it, or its list, stands. */
    readonly key = '',
    /** A number as it was typed, such as 1.10. */
    readonly typed?: string,
  ) {}

  get place(): string {
    return `${this.origin.name}:${this.line}${this.key && `: ${this.key}`}`;
  }

  get isMap(): boolean {
    return this.value instanceof Map;
  }

  fail(message: string, Kind: typeof DataError = DataError): never {
    throw new Kind(`${this.place}: ${message}`);
  }

  expected(what: string): never {
    const { value } = this;
    const found =
      value instanceof Map
        ? 'a mapping'
        : Array.isArray(value)
          ? 'a list'
          : typeof value === 'string'
            ? quote(value)
            : String(value ?? 'nothing');
    return this.fail(`expected ${what}, found ${found}`);
  }

  with(value: Node['value'], key = this.key): Node {
    return new Node(value, this.origin, this.line, key);
  }

  members(): Map<string, Node> {
    return this.value instanceof Map ? this.value : this.expected('a mapping');
  }

  /** A key whose value is null counts as absent. */
  get(key: string): Node | undefined {
    const member = this.members().get(key);
    return member?.value === null ? undefined : member;
  }

  need(key: string): Node {
    return this.get(key) ?? this.fail(`expected the key "${key}"`);
  }

  /** A list's items, or anything else as the only one. */
  items(): Node[] {
    return Array.isArray(this.value) ? this.value : [this];
  }

  /** A number or a boolean counts as the text that it was typed as. */
  text(): string {
    const { value } = this;
    return typeof value === 'object' ? this.expected('a string') : (this.typed ?? String(value));
  }

  flag(): boolean {
    return typeof this.value === 'boolean' ? this.value : this.expected('true or false');
  }

  integer(): number {
    return Number.isInteger(this.value) ? (this.value as number) : this.expected('an integer');
  }

  oneOf<const Choice extends string>(choices: readonly Choice[]): Choice {
    return choices.find((choice) => choice === this.value) ?? this.expected(`one of ${choices.join(', ')}`);
  }

  /** A list of mappings, which may be written as one mapping by their `subject`, and each as only its `predicate`. */
  entries(subject: string, predicate?: string): Node[] {
    if (Array.isArray(this.value)) return this.value.map((item) => (item.isMap ? item : item.expected('a mapping')));
    if (!this.isMap) this.expected('a list or a mapping');
    return [...this.members()].map(([name, item]) => {
      const short = predicate && !item.isMap ? [[predicate, item] as const] : undefined;
      const members = short ?? (item.value === null ? [] : item.members());
      return item.with(new Map([...members, [subject, item.with(name)]]));
    });
  }

  /** Keys with a prefix are extensions, which may stand anywhere. */
  allowOnly(keys: string[]): this {
    for (const [key, member] of this.members()) {
      if (keys.includes(key) || /^[$@]|:/.test(key)) continue;
      member.fail(`expected one of the keys ${keys.join(', ')}; the nearest is "${nearest(key, keys)}"`);
    }
    return this;
  }
}

/** "edam:format_1929" in full, if its prefix is known. */
export function expanded(name: string, namespaces: Map<string, string>): string {
  return name.replace(/^([^:/]+):(?!\/\/)/, (written, prefix: string) => namespaces.get(prefix) ?? written);
}
