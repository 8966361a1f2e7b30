import type { Binding, CommandLineTool, Expression, Field } from '../model.js';
import type { Node } from './node.js';
import { bindingOf, expressionOf, type FieldReader, withUniqueNames } from './read-fields.js';

export const TOOL_KEYS = [
  'baseCommand',
  'arguments',
  'stdin',
  'stdout',
  'stderr',
  'successCodes',
  'temporaryFailCodes',
  'permanentFailCodes',
];

type Stream = 'stdin' | 'stdout' | 'stderr';
type ToolKeys = Omit<CommandLineTool, 'place' | 'version' | 'requirements' | 'ontologies' | 'namespaces'>;

export function fieldsUnder(key: 'inputs' | 'outputs', process: Node): Node[] {
  return withUniqueNames(process.need(key).entries('id', 'type'), 'id');
}

export function readTool(node: Node, reader: FieldReader): ToolKeys {
  const streams: Partial<Record<Stream, Expression>> = {};
  for (const name of ['stdin', 'stdout', 'stderr'] as const)
    streams[name] = node.get(name) && expressionOf(node.need(name));
  const streamOf = (field: Node, ...names: Stream[]): Stream | undefined =>
    names.find((name) => field.get('type')?.value === name);
  const asFile = (field: Node): Node => field.with(new Map([...field.members(), ['type', field.with('File')]]));

  const readInput = (field: Node): Field => {
    if (!streamOf(field, 'stdin')) return reader.input(field);
    const input = reader.input(asFile(field));
    if (streams.stdin || input.binding)
      field.fail('an input of the type stdin cannot go with an inputBinding, or with another stdin');
    streams.stdin = expressionOf(field, `$(inputs[${JSON.stringify(input.id)}].path)`);
    return input;
  };
  const readOutput = (field: Node): Field => {
    const stream = streamOf(field, 'stdout', 'stderr');
    if (!stream) return reader.output(field);
    field.get('outputBinding')?.fail(`it cannot go with the type ${stream}`);
    const output = reader.output(asFile(field));
    streams[stream] ??= expressionOf(field, `${output.id}.${stream}`);
    return { ...output, stream };
  };
  const codes = (key: string): number[] | undefined =>
    node
      .get(key)
      ?.items()
      .map((code) => code.integer());
  return {
    kind: 'CommandLineTool',
    inputs: fieldsUnder('inputs', node).map(readInput),
    outputs: fieldsUnder('outputs', node).map(readOutput),
    baseCommand:
      node
        .get('baseCommand')
        ?.items()
        .map((word) => word.text()) ?? [],
    arguments: node.get('arguments')?.items().map(readArgument) ?? [],
    ...streams,
    successCodes: codes('successCodes') ?? [],
    failCodes: [...(codes('temporaryFailCodes') ?? []), ...(codes('permanentFailCodes') ?? [])],
  };
}

function readArgument(node: Node): Binding {
  if (!node.isMap) return { separate: true, shellQuote: true, valueFrom: expressionOf(node) };
  node.need('valueFrom');
  return bindingOf(node);
}
