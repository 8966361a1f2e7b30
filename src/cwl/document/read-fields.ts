import { quote } from '../../common/errors.js';
import {
  type Binding,
  type Expression,
  type Field,
  LISTING_DEPTHS,
  type Loading,
  type OutputBinding,
  PLAIN_TYPES,
  shortName,
  type Type,
  VERSIONS,
  type Version,
} from '../model.js';
import { ANY, NULL, unionOf } from '../types.js';
import { dataOf } from './locations.js';
import { expanded, type Node } from './node.js';

/** Named types that use each other twice would double in size with each level. */
const LARGEST_TYPE = 20_000;

const FIELD_KEYS = ['type', 'label', 'doc', 'format', 'secondaryFiles', 'streamable'];
const INPUT_KEYS = [...FIELD_KEYS, 'default', 'inputBinding', 'loadContents', 'loadListing'];
const OUTPUT_KEYS = [...FIELD_KEYS, 'outputBinding'];
const BINDING_KEYS = ['position', 'prefix', 'separate', 'itemSeparator', 'valueFrom', 'shellQuote', 'loadContents'];
const TYPE_KEYS = ['type', 'name', 'label', 'doc', 'inputBinding', 'outputBinding'];

export function versionOf({ origin }: Node): Version {
  return origin.version ?? 'v1.2';
}

/** Throws if the node's document is older than what it uses. */
export function since(version: Version, node: Node, what = 'it'): Node {
  const own = versionOf(node);
  if (VERSIONS.indexOf(own) < VERSIONS.indexOf(version))
    node.fail(`${what} needs cwlVersion ${version} or later, and this is ${own}`);
  return node;
}

export function expressionOf(node: Node, written: Expression['written'] = node.text()): Expression {
  return { written, place: node.place, version: versionOf(node) };
}

/** A constant of this type, or an expression. */
export function constantOr(type: 'number' | 'boolean', node: Node): Expression {
  if (typeof node.value === type) return expressionOf(node, node.value as number | boolean);
  return typeof node.value === 'string' && /\$[({]/.test(node.value)
    ? expressionOf(node)
    : node.expected(`a ${type} or an expression`);
}

export function docOf(node: Node): string | undefined {
  return node
    .get('doc')
    ?.items()
    .map((line) => line.text())
    .join('\n');
}

export function loadingOf(node: Node): Loading {
  return {
    loadContents: !!node.get('loadContents')?.flag(),
    loadListing: node.get('loadListing')?.oneOf(LISTING_DEPTHS),
  };
}

export function bindingOf(node: Node): Binding {
  const [position, valueFrom] = [node.allowOnly(BINDING_KEYS).get('position'), node.get('valueFrom')];
  return {
    position: position && constantOr('number', position),
    prefix: node.get('prefix')?.text(),
    separate: node.get('separate')?.flag() ?? true,
    itemSeparator: node.get('itemSeparator')?.text(),
    valueFrom: valueFrom && expressionOf(valueFrom),
    shellQuote: node.get('shellQuote')?.flag() ?? true,
  };
}

function outputBindingOf(node: Node): OutputBinding {
  const outputEval = node.allowOnly(['glob', 'outputEval', 'loadContents', 'loadListing']).get('outputEval');
  const globs =
    node
      .get('glob')
      ?.items()
      .map((glob) => expressionOf(glob)) ?? [];
  return { ...loadingOf(node), globs, outputEval: outputEval && expressionOf(outputEval) };
}

function secondaryFileOf(node: Node): Field['secondaryFiles'][0] {
  if (node.isMap) {
    const required = since('v1.1', node, 'a mapping').allowOnly(['pattern', 'required']).get('required');
    return { pattern: expressionOf(node.need('pattern')), required: required && constantOr('boolean', required) };
  }
  const text = node.text();
  return text.endsWith('?')
    ? { pattern: expressionOf(node, text.slice(0, -1)), required: expressionOf(node, false) }
    : { pattern: expressionOf(node) };
}

/** Throws if two of the nodes have the same name under `key`. */
export function withUniqueNames(nodes: Node[], key: string): Node[] {
  const names = new Set<string>();
  for (const node of nodes) {
    const name = shortName(node.need(key).text());
    if (!name || names.has(name))
      node.need(key).fail(name ? `expected the name ${quote(name)} only once` : 'expected a name');
    names.add(name);
  }
  return nodes;
}

/** Reads inputs, outputs and their types. */
export class FieldReader {
  private left = 0;
  /** Types that got a name where they were used. Later fields may refer to them. */
  private readonly inline = new Map<string, Node>();

  /** `named` has the types of the SchemaDefRequirements in scope, the nearest last. */
  constructor(private readonly named: Node[]) {}

  input(node: Node): Field {
    this.left = LARGEST_TYPE;
    return this.field(node.allowOnly(['id', ...INPUT_KEYS]), 'id', []);
  }

  output(node: Node, moreKeys: string[] = []): Field {
    this.left = LARGEST_TYPE;
    return this.field(node.allowOnly(['id', ...OUTPUT_KEYS, ...moreKeys]), 'id', []);
  }

  private field(node: Node, key: string, within: Node[]): Field {
    const [binding, outputBinding, preset] = ['inputBinding', 'outputBinding', 'default'].map((name) => node.get(name));
    const id = shortName(node.need(key).text());
    const loading = loadingOf(node);
    const typeNode = node.need('type');
    // v1.0 has loadContents only in a binding, which may be that of an array's items.
    const bindings = [binding, ...typeNode.items().map((each) => (each.isMap ? each.get('inputBinding') : undefined))];
    const formatOf = (format: Node): Expression =>
      expressionOf(format, expanded(format.text(), format.origin.namespaces));
    return {
      id,
      place: node.with(null, id).place,
      type: this.type(typeNode, within),
      label: node.get('label')?.text(),
      doc: docOf(node),
      default: preset && dataOf(preset),
      formats: node.get('format')?.items().map(formatOf) ?? [],
      secondaryFiles: node.get('secondaryFiles')?.items().map(secondaryFileOf) ?? [],
      ...loading,
      loadContents: loading.loadContents || bindings.some((each) => each?.get('loadContents')?.flag()),
      binding: binding && bindingOf(binding),
      outputBinding: outputBinding && outputBindingOf(outputBinding),
    };
  }

  private type(node: Node, within: Node[]): Type {
    if (--this.left < 0) node.fail(`the type has more than the limit of ${LARGEST_TYPE} parts`);
    if (Array.isArray(node.value)) return unionOf(node.value.map((option) => this.type(option, within)));
    if (!node.isMap) return node.value === null ? NULL : this.byName(node, node.text(), within);
    const written = node.get('inputBinding');
    const binding = written && bindingOf(written);
    const name = node.get('name') && `${node.origin.url}#${shortName(node.need('name').text())}`;
    if (name) this.inline.set(shortName(name), node);
    switch (node.need('type').oneOf(['record', 'array', 'enum', 'map'])) {
      case 'array':
        return {
          kind: 'array',
          items: this.type(node.allowOnly([...TYPE_KEYS, 'items']).need('items'), within),
          binding,
        };
      case 'enum': {
        const symbols = node
          .allowOnly([...TYPE_KEYS, 'symbols'])
          .need('symbols')
          .items();
        return { kind: 'enum', symbols: symbols.map((symbol) => symbol.text()), name, binding };
      }
      case 'record': {
        const fields = withUniqueNames(
          node
            .allowOnly([...TYPE_KEYS, 'fields'])
            .get('fields')
            ?.entries('name', 'type') ?? [],
          'name',
        );
        const read = (field: Node): Field =>
          this.field(field.allowOnly(['name', ...INPUT_KEYS, 'outputBinding']), 'name', within);
        return { kind: 'record', fields: fields.map(read), name, binding };
      }
      // Not CWL, but Schema Salad has it, and so do the types that EO packages import.
      case 'map':
        return ANY;
    }
  }

  private byName(node: Node, name: string, within: Node[]): Type {
    const [, base = '', suffixes = ''] = /^(.*?)((?:\[\]|\?){0,16})$/s.exec(name) ?? [];
    const plain = PLAIN_TYPES.find((each) => each === base);
    return (suffixes.match(/\[\]|\?/g) ?? []).reduce<Type>(
      (type, suffix) => (suffix === '?' ? unionOf([NULL, type]) : { kind: 'array', items: type }),
      plain ? { kind: plain } : this.defined(node, base, within),
    );
  }

  /** Of two types with one name, that of the document which the reference names wins. */
  private defined(node: Node, reference: string, within: Node[]): Type {
    const full = expanded(reference, node.origin.namespaces);
    const document = full.includes('#') ? full.replace(/#.*/s, '') : '';
    const home = URL.canParse(document, node.origin.url.href) && new URL(document, node.origin.url).href;
    const candidates = this.named.filter((each) => shortName(each.need('name').text()) === shortName(full));
    const found =
      candidates.findLast(({ origin }) => origin.url.href === home) ??
      candidates.at(-1) ??
      this.inline.get(shortName(full)) ??
      node.expected(`a type: ${PLAIN_TYPES.join(', ')}, or one that a SchemaDefRequirement defines`);
    if (within.includes(found)) node.fail(`the type ${quote(shortName(full))} contains itself`);
    return this.type(found, [...within, found]);
  }
}
