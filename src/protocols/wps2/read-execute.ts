import { quote, ServiceError } from '../../common/errors.js';
import type { RequestedOutput } from '../../execution/request.js';
import type { Tree } from '../../formats/xml-tree.js';
import { invalid } from '../errors.js';
import { missing } from '../query.js';
import type { ExecuteOperation } from '../wps/dialect.js';
import { formatHint, readInputValue } from '../wps/read-values.js';

export function readExecute(root: Tree): ExecuteOperation {
  const mode = root.attribute('mode')?.toLowerCase() ?? 'sync';
  if (mode !== 'sync' && mode !== 'async' && mode !== 'auto') {
    throw new ServiceError('noSuchMode', `The mode is sync, async or auto, not ${quote(mode)}.`, mode);
  }
  const raw = oneOf(root, 'response', 'document', 'raw') === 'raw';
  const inputs = root.all('Input').map((node) => {
    const id = node.attribute('id') ?? missing('id');
    return { id, value: readInputValue(id, node) };
  });
  const outputs = root.all('Output').map(readOutput);
  const request = { processId: root.textOf('Identifier') ?? missing('Identifier'), inputs, outputs };
  return { name: 'Execute', request, presentation: { raw, lineage: false }, mode };
}

function readOutput(node: Tree): RequestedOutput {
  const transmission = oneOf(node, 'transmission', 'value', 'reference');
  const byReference = transmission ? transmission === 'reference' : undefined;
  return { id: node.attribute('id') ?? missing('id'), ...formatHint(node), byReference };
}

function oneOf(node: Tree, name: string, ...choices: string[]): string | undefined {
  const value = node.attribute(name)?.toLowerCase();
  if (value === undefined || choices.includes(value)) return value;
  throw invalid(name, `"${name}" is ${choices.join(' or ')}, not ${quote(value)}.`);
}
