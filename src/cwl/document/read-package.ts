import { DataError, quote } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import { type Package, type Process, shortName } from '../model.js';
import type { Fields } from '../values.js';
import { checkLinks } from './check-links.js';
import type { Documents } from './documents.js';
import { dataOf, isAbsoluteUrl, urlOf } from './locations.js';
import { expanded, type Node, Unsupported } from './node.js';
import { docOf, expressionOf, FieldReader, since, versionOf } from './read-fields.js';
import { inEffect, OUTERMOST, type Scope, scopeOf } from './read-requirements.js';
import { fieldsUnder, readTool, TOOL_KEYS } from './read-tool.js';
import { readWorkflow } from './read-workflow.js';

/** Packages that were copied from the Best Practice have "schemas" where they mean "$schemas". */
const PROCESS_KEYS = [
  'class',
  'id',
  'label',
  'doc',
  'cwlVersion',
  'inputs',
  'outputs',
  'requirements',
  'hints',
  'intent',
  'schemas',
];
const OWN_KEYS = { CommandLineTool: TOOL_KEYS, ExpressionTool: ['expression'], Workflow: ['steps'] };

/** The document has no process of the id that was asked for. */
export class NoSuchProcess extends DataError {}

export interface Choice {
  /** The id of the process to take. */
  main?: string;
  /** A `$graph` with no "main" stands for its one outermost workflow. With this, for the first if that is in doubt. */
  guessesMain?: boolean;
  /** The id of the process to take, if there is one and `main` is not given. */
  preferred?: string;
  /** An input object's `cwl:requirements`. */
  requirements?: Node;
}

/** Reads and checks a process with all that it runs. Throws a DataError that names the file and line of a fault. */
export function readPackage(documents: Documents, url: URL, limits: Limits, choice: Choice = {}): Package {
  const root = documents.root(url);
  if (!root.isMap) root.expected('a CWL document, which is a mapping');
  root.need('cwlVersion');
  const node = mainOf(root, choice);
  const reader = new ProcessReader(documents, limits);
  const main = reader.read(node, OUTERMOST, [], choice.requirements);
  const metadata = { ...extensionsOf(root), ...extensionsOf(node) };
  return { main, metadata, digest: documents.digest, warnings: [...reader.warnings] };
}

const idOf = (process: Node): string | undefined => process.get('id')?.text().replace(/^.*#/s, '');

function mainOf(root: Node, { main, guessesMain, preferred }: Choice, from = root): Node {
  const all = root.get('$graph')?.items() ?? [root];
  const ids = all.flatMap((each) => idOf(each) ?? []).join(', ') || 'none with an id';
  const withId = (id = 'main'): Node | undefined => all.find((each) => idOf(each) === id);
  const named = withId(main ?? preferred) ?? (main === undefined && withId());
  if (named) return named;
  if (main !== undefined)
    from.fail(
      `there is no process ${quote(main)}; the document has: ${ids}`,
      from === root ? NoSuchProcess : DataError,
    );
  if (all.length === 1) return all[0] as Node;
  const workflows = all.filter((each) => each.get('class')?.value === 'Workflow');
  const run = new Set(
    workflows.flatMap((each) => each.get('steps')?.entries('id') ?? []).map((step) => step.get('run')?.value),
  );
  const outermost = workflows.filter((each) => !run.has(`#${idOf(each)}`) && !run.has(idOf(each)));
  const chosen = guessesMain ? (outermost[0] ?? all[0]) : outermost.length === 1 && outermost[0];
  return (
    chosen || from.fail(`expected a process with the id "main", or one named after a "#"; the document has: ${ids}`)
  );
}

/** Their Files are only described, so they are not looked for. */
function extensionsOf(node: Node): Fields {
  const extensions = [...node.members()].filter(([key]) => key.includes(':'));
  return Object.fromEntries(
    extensions.map(([key, part]) => [expanded(key, node.origin.namespaces), part.typed ?? dataOf(part)]),
  );
}

class ProcessReader {
  readonly warnings = new Set<string>();
  private stepCount = 0;
  private readonly warn = (message: string): void => void this.warnings.add(message);

  constructor(
    private readonly documents: Documents,
    private readonly limits: Limits,
  ) {}

  /** A process is read anew for each step that runs it, since it inherits from that step. */
  read(node: Node, outer: Scope, callers: Node[], added?: Node): Process {
    const written = node.need('class');
    if (written.value === 'Operation')
      written.fail('an Operation only describes a step, so it cannot be run', Unsupported);
    const kind = written.oneOf(['CommandLineTool', 'ExpressionTool', 'Workflow']);
    if (node.allowOnly([...PROCESS_KEYS, ...OWN_KEYS[kind]]).get('intent')) since('v1.2', node.need('intent'));
    const scope = scopeOf(node, outer, this.warn, added);
    const reader = new FieldReader(scope.types);
    const common = {
      ...{ id: idOf(node) && shortName(idOf(node) as string), place: node.place, version: versionOf(node) },
      ...{ label: node.get('label')?.text(), doc: docOf(node), requirements: inEffect(scope) },
      ...{ ontologies: this.ontologiesOf([...callers, node]), namespaces: node.origin.namespaces },
    };
    const process = ((): Process => {
      if (kind === 'CommandLineTool') return { ...common, ...readTool(node, reader) };
      if (kind === 'Workflow') {
        const processOf = (run: Node, inner: Scope): Process => this.readStep(run, inner, [...callers, node]);
        return { ...common, ...readWorkflow(node, { scope, reader, warn: this.warn, processOf }) };
      }
      const inputs = fieldsUnder('inputs', node).map((field) => reader.input(field));
      const outputs = fieldsUnder('outputs', node).map((field) => reader.output(field));
      return { ...common, kind, inputs, outputs, expression: expressionOf(node.need('expression')) };
    })();
    if (process.kind === 'Workflow') checkLinks(process, this.limits);
    const { Secrets } = process.requirements;
    const stray = Secrets?.inputs.find((name) => !process.inputs.some(({ id }) => id === name));
    if (stray !== undefined)
      throw new DataError(`${Secrets?.place}: expected the name of an input, found ${quote(stray)}`);
    return process;
  }

  private readStep(run: Node, scope: Scope, callers: Node[]): Process {
    const { maxSteps, maxNesting } = this.limits;
    const node = run.isMap ? (run.get('$graph') ? mainOf(run, {}) : run) : this.namedBy(run);
    if (callers.includes(node)) run.fail('a workflow cannot run itself');
    if (++this.stepCount > maxSteps)
      run.fail(`the workflow has more steps than the limit of ${maxSteps} (--max-steps)`);
    if (callers.length > maxNesting)
      run.fail(`workflows run workflows more deeply than the limit of ${maxNesting} (--max-nesting)`);
    return this.read(node, scope, callers);
  }

  private namedBy(run: Node): Node {
    const [, file = '', main] = /^([^#]*)(?:#(.*))?$/s.exec(run.text()) ?? [];
    const own = this.documents.root(run.origin.url);
    const beside =
      (own.isMap &&
        own
          .get('$graph')
          ?.items()
          .find((each) => idOf(each) === run.text())) ||
      undefined;
    return beside ?? mainOf(file ? this.documents.root(urlOf(run), run) : own, { main }, run);
  }

  /** One that a document cannot reach is left out, since most packages never need theirs. */
  private ontologiesOf(processes: Node[]): string[] {
    const roots = processes.map(({ origin }) => this.documents.root(origin.url));
    const named = roots.flatMap((root) => (root.isMap && root.get('$schemas')?.items()) || []);
    const isReachable = (node: Node): boolean =>
      node.origin.url.protocol === 'file:' ||
      /^https?:/.test(isAbsoluteUrl(node.text()) ? node.text() : node.origin.url.href);
    return [...new Set(named.filter(isReachable).map((node) => urlOf(node).href))];
  }
}
