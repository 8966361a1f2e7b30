import type { ParsedNode } from 'yaml';
import { yamlLibrary } from '../../common/config-file.js';
import { narrowed } from '../values.js';
import { Node, type Origin, type Scalar } from './node.js';

/** YAML 1.2, and so JSON. An alias is the very node that its anchor is, so whoever walks the result must count. */
export function parseYaml(text: string, origin: Origin, maxDepth: number): Node {
  const { LineCounter, parseDocument, isAlias, isMap, isSeq } = yamlLibrary();
  const lineCounter = new LineCounter();
  // The library's own check of keys takes quadratic time.
  const options = {
    lineCounter,
    intAsBigInt: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'silent',
  } as const;
  // YAML counts a lone carriage return as a line break, and the library does not.
  const { contents, errors, warnings } = parseDocument(text.replace(/\r(?!\n)/g, '\n'), { ...options, schema: 'core' });
  const at = (offset: number, key?: string): Node => new Node(null, origin, lineCounter.linePos(offset).line, key);
  const mistake = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  const tooDeep = `it is nested more deeply than the limit of ${maxDepth} (--max-depth)`;
  if (mistake?.code === 'RESOURCE_EXHAUSTION') at(mistake.pos[0]).fail(tooDeep);
  if (mistake) at(mistake.pos[0]).fail(`it is not YAML: ${mistake.message}`);

  const anchors = new Map<string, Node>();
  const convert = (written: ParsedNode | null, place: Node, depth: number): Node => {
    if (depth > maxDepth) place.fail(tooDeep);
    if (!written) return place;
    if (isAlias(written))
      return anchors.get(written.source) ?? place.fail(`expected an anchor &${written.source} before this alias`);
    const node = isSeq(written)
      ? place.with(
          written.items.map((item) =>
            convert(item as ParsedNode, at((item as ParsedNode).range[0], place.key), depth + 1),
          ),
        )
      : isMap(written)
        ? place.with(membersOf(written.items, depth + 1))
        : scalarOf(written.value, written.source, place);
    if (written.anchor) anchors.set(written.anchor, node);
    return node;
  };
  const membersOf = (pairs: { key: ParsedNode; value: ParsedNode | null }[], depth: number): Map<string, Node> => {
    const members = new Map<string, Node>();
    for (const pair of pairs) {
      const key = convert(pair.key, at(pair.key.range[0]), depth).text();
      const place = at(pair.key.range[0], key);
      if (members.has(key)) place.fail('expected this key only once');
      members.set(key, convert(pair.value, place, depth));
    }
    return members;
  };
  return convert(contents, at(contents?.range[0] ?? 0), 0);
}

function scalarOf(value: unknown, typed: string, place: Node): Node {
  if (typeof value === 'object' && value !== null) place.fail('expected a string, a number or a boolean');
  const isNumber = typeof value === 'number' || typeof value === 'bigint';
  // JSON has no .inf and no .nan.
  const plain =
    typeof value === 'bigint' ? narrowed(value) : isNumber && !Number.isFinite(value) ? typed : (value as Scalar);
  return new Node(plain, place.origin, place.line, place.key, isNumber ? typed : undefined);
}
