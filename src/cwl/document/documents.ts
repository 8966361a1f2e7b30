import { createHash } from 'node:crypto';
import { unescape as decodePercents } from 'node:querystring';
import { DataError, quote } from '../../common/errors.js';
import { withoutLogin } from '../../common/urls.js';
import { shortName, VERSIONS } from '../model.js';
import { urlOf } from './locations.js';
import { expanded, type Node, type Origin, Unsupported } from './node.js';
import { parseYaml } from './yaml.js';

/** What aliases and repeated imports may add to what is written, in nodes. 64 characters count as one. */
const MOST_REPEATED = 200_000;
const CHARACTERS_PER_NODE = 64;
const MOST_DOCUMENTS = 1000;

export interface DocumentSource {
  /** Throws NotFetched for a URL that must be fetched first, and a DataError that says why it cannot be read. */
  read(url: URL): string;
  nameOf(url: URL): string;
  /** The CWL in a document that may have more around it. */
  unwrap?(root: Node): Node;
}

/** Reading is synchronous. Whoever catches this fetches the document, and reads again. */
export class NotFetched extends DataError {
  constructor(readonly url: URL) {
    super('it has not been fetched');
  }
}

/** The documents of one package, with `$import`, `$include` and `$mixin` resolved. */
export class Documents {
  private readonly texts = new Map<string, string>();
  private readonly parsed = new Map<string, Node>();
  private readonly roots = new Map<string, Node>();
  private seen = new WeakSet<Node>();
  private repeated = 0;

  constructor(
    private readonly source: DocumentSource,
    private readonly maxDepth: number,
  ) {}

  /** Of the texts alone, so that it is the same wherever they lie. */
  get digest(): string {
    return createHash('sha256')
      .update([...this.texts.values()].join('\0'))
      .digest('hex')
      .slice(0, 32);
  }

  /** A whole document. `from` is the node that names it. */
  root(url: URL, from?: Node): Node {
    const { href } = withoutFragment(url);
    if (!this.roots.has(href)) {
      const written = this.parse(url, from);
      try {
        this.roots.set(href, this.resolve(written, [href], 0));
      } catch (error) {
        // The next try, after a fetch, repeats nothing.
        if (error instanceof NotFetched) [this.seen, this.repeated] = [new WeakSet(), 0];
        throw error;
      }
    }
    return this.roots.get(href) as Node;
  }

  private text(url: URL, from?: Node): string {
    const whole = withoutFragment(url);
    try {
      if (this.texts.size > MOST_DOCUMENTS)
        throw new DataError(`a package may have ${MOST_DOCUMENTS} documents at most`);
      if (!this.texts.has(whole.href)) this.texts.set(whole.href, this.source.read(whole));
      return this.texts.get(whole.href) as string;
    } catch (error) {
      if (!(error instanceof DataError) || error instanceof NotFetched) throw error;
      const message = `${quote(withoutLogin(from?.text() ?? this.source.nameOf(whole)))} cannot be read: ${error.message}`;
      throw new DataError(from ? `${from.place}: ${message}` : message);
    }
  }

  private parse(url: URL, from?: Node): Node {
    const whole = withoutFragment(url);
    const known = this.parsed.get(whole.href);
    if (known) return known;
    const namespaces = new Map(from?.origin.namespaces);
    const origin: Origin = { url: whole, name: this.source.nameOf(whole), namespaces, version: from?.origin.version };
    const written = parseYaml(this.text(url, from), origin, this.maxDepth);
    const root = this.source.unwrap?.(written) ?? written;
    if (root.isMap) readContext(root);
    this.parsed.set(whole.href, root);
    return root;
  }

  private resolve(node: Node, importers: string[], depth: number): Node {
    const { value } = node;
    if (depth > this.maxDepth) node.fail(`it is nested more deeply than the limit of ${this.maxDepth} (--max-depth)`);
    if (this.seen.has(node)) this.repeat(node, typeof value === 'string' ? value : '');
    this.seen.add(node);
    if (typeof value !== 'object' || value === null) return node;
    const inner = (part: Node): Node => this.resolve(part, importers, depth + 1);
    if (Array.isArray(value))
      return node.with(
        value.flatMap((item) => (item.isMap && item.get('$import') ? inner(item).items() : inner(item))),
      );

    const included = node.get('$include');
    if (included) {
      const isKnown = this.texts.has(urlOf(included).href);
      const text = this.text(urlOf(included), included);
      if (isKnown) this.repeat(node, text);
      return node.with(text);
    }
    const imported = node.get('$import');
    if (imported) return this.imported(imported, importers, depth);
    const [mixin, merged] = [node.get('$mixin'), node.get('<<')];
    const bases = [
      ...(mixin ? [this.imported(mixin, importers, depth)] : []),
      ...(merged ? inner(merged).items().toReversed() : []),
    ];
    const own = [...value]
      .filter(([key]) => key !== '$mixin' && key !== '<<')
      .map(([key, part]) => [key, inner(part)] as const);
    return node.with(new Map([...bases.flatMap((base) => [...base.members()]), ...own]));
  }

  private imported(reference: Node, importers: string[], depth: number): Node {
    const url = urlOf(reference);
    const { href } = withoutFragment(url);
    if (importers.includes(href)) reference.fail(`${quote(reference.text())} imports itself`);
    const root = this.resolve(this.parse(url, reference), [...importers, href], depth + 1);
    if (!url.hash) return root;
    const name = shortName(decodePercents(url.hash));
    const isIt = (part: Node): boolean =>
      part.isMap && shortName((part.get('id') ?? part.get('name'))?.text() ?? '') === name;
    return (
      ((root.isMap && root.get('$graph')) || root).items().find(isIt) ??
      reference.fail(`that document has no "${name}"`)
    );
  }

  private repeat(node: Node, text: string): void {
    this.repeated += 1 + text.length / CHARACTERS_PER_NODE;
    if (this.repeated > MOST_REPEATED)
      node.fail(`aliases and imports repeat more than the limit of ${MOST_REPEATED} values`);
  }
}

function readContext(root: Node): void {
  const { origin } = root;
  root.get('$base')?.fail('it is not supported; write the names in full', Unsupported);
  for (const [prefix, iri] of root.get('$namespaces')?.members() ?? []) origin.namespaces.set(prefix, iri.text());
  const version = root.get('cwlVersion');
  if (!version) return;
  const name = shortName(expanded(version.text(), origin.namespaces)).replace(/^cwl:/, '');
  origin.version =
    VERSIONS.find((each) => each === name) ??
    version.fail(`expected one of ${VERSIONS.join(', ')}, found ${quote(version.text())}`, Unsupported);
}

function withoutFragment(url: URL): URL {
  return url.hash ? new URL(url.href.replace(/#.*/s, '')) : url;
}
