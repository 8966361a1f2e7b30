import { DataBlob } from '../blob/blob.js';
import { DataError, ServiceError } from '../common/errors.js';
import { packagePath } from '../common/package-root.js';
import type { BuiltinImplementation, Definition } from '../process/definition.js';
import type { InputDescription, OutputDescription } from '../process/description.js';
import type { CheckedRequest } from './check-request.js';
import type { Execution } from './context.js';
import { resolveInputs } from './inputs.js';
import { checkedContent, deliverOutputs } from './outputs.js';
import type { Content, OutputValue } from './request.js';
import { contentOf, type ReadyValue } from './simple-values.js';

/** From the values of each input to the content of each output, both by title. A `Content` has been checked already. */
type Run = (
  inputs: Record<string, ReadyValue[]>,
  execution: Execution,
) => Promise<Record<string, DataBlob | Content | undefined>>;

type Written<Parameter extends OutputDescription> = Pick<Parameter, 'title' | 'type'> & Partial<Parameter>;

export interface BuiltinKeys extends Partial<Omit<Definition, 'input' | 'output'>> {
  title: string;
  input: Written<InputDescription>[];
  output: Written<OutputDescription>[];
}

/** A process that the server carries out itself. Its inputs and outputs are converted and checked like any other's. */
export interface Builtin extends Definition {
  implementation: BuiltinImplementation & { run: Run; imageOf?(): Promise<string> };
}

export function defineBuiltin(keys: BuiltinKeys, run: Run): Builtin {
  return { ...withDefaults(keys), implementation: { kind: 'builtin', run } };
}

/** A process that only the server itself runs, through the implementer of its `kind`. */
export function defineInternal(keys: BuiltinKeys, kind: BuiltinImplementation['kind']): Definition {
  return { ...withDefaults(keys), internal: true, implementation: { kind } };
}

function withDefaults({ input, output, ...keys }: BuiltinKeys): Omit<Definition, 'implementation'> {
  return {
    ...{ aliases: [], version: '1.0.0', keywords: [], examples: {}, retries: 2, workerLabels: [], ...keys },
    input: input.map((each) => ({ optional: false, maxOccurs: 1, ...each })),
    output: output.map((each) => ({ optional: false, ...each })),
  };
}

export const builtinImplementer = {
  async run({ definition, inputs, outputs }: CheckedRequest<Builtin>, execution: Execution): Promise<OutputValue[]> {
    const ready = await resolveInputs(inputs, execution);
    execution.onPhase?.('run');
    const byTitle = Object.fromEntries(definition.input.map((input) => [input.title, ready.get(input) ?? []]));
    const blobs = await definition.implementation.run(byTitle, execution);
    execution.onPhase?.('outputs');
    const read = async (output: OutputDescription): Promise<Content | undefined> => {
      const { title, optional } = output;
      try {
        const made = blobs[title];
        if (made instanceof DataBlob) return await checkedContent(output, made, execution);
        if (made || optional) return made;
        throw new DataError('it was not produced');
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        throw new ServiceError('invalidOutput', `The output "${title}" is invalid: ${error.message}.`, title);
      }
    };
    return deliverOutputs(outputs, read, execution);
  },
  imageOf: async ({ implementation }: Builtin): Promise<string> => implementation.imageOf?.() ?? '',
};

/** An example's value that is one of the package's own files. */
export function exampleFile(name: string): { file: string } {
  return { file: packagePath('process-configs', 'examples', name) };
}

function transformation(title: string, type: InputDescription['type'], format: string, example: string): Builtin {
  const keys: BuiltinKeys = {
    title,
    label: `Convert ${format} data`,
    abstract: `Gives ${format} data in another of its formats.`,
    input: [{ title: 'input', label: `${format} data`, type }],
    output: [{ title: 'output', label: 'Converted data', type }],
    examples: { [example]: { input: exampleFile(`${example}.xml`) } },
  };
  return defineBuiltin(keys, async ({ input }) => ({ output: input?.map(contentOf)[0] }));
}

/** The RIESGOS server has these three whatever else it serves, and its clients count on them. */
export const TRANSFORMATIONS = [
  transformation('QuakeMLTransformationProcess', 'quakeml', 'QuakeML', 'earthquakes'),
  transformation('ShakemapTransformationProcess', 'shakemap', 'ShakeMap', 'shaking'),
  transformation('NrmlTransformationProcess', 'nrml', 'NRML exposure', 'buildings'),
];
