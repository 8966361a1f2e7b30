import { ServiceError } from '../common/errors.js';
import { named } from '../execution/check-request.js';
import { outputFormat } from '../execution/negotiate.js';
import type { Declared, ParameterValue, RequestedOutput } from '../execution/request.js';
import { isUrl } from '../formats/format.js';
import { PROGRAM_FORMATS } from '../formats/registry.js';
import {
  type InputDescription,
  isComplex,
  isLiteral,
  isRequired,
  type OutputDescription,
  type Parameter,
} from '../process/description.js';
import { offeredFormats } from '../process/offers.js';
import { identifier } from '../process/schema-parts.js';
import type { Connection } from '../workflow/connect.js';
import type { Call, CallOutput } from './calls.js';
import { type DefinitionOf, outputOf } from './check-calls.js';

function refuse(message: string): never {
  throw new ServiceError('invalidParameter', message);
}

/** A workflow's inputs. Each is described as the inputs are in whose places it stands. */
export function inputsOf(calls: Call[], definitionOf: DefinitionOf): InputDescription[] {
  const places = new Map<string, { declared: ParameterValue; input?: InputDescription; isAlone: boolean }[]>();
  for (const call of calls) {
    const definition = definitionOf(call);
    for (const { id, value } of call.inputs) {
      const input = definition && named(definition, 'input', id);
      if (input?.secret && value.kind !== 'parameter')
        refuse(
          `The input "${id}" of the step "${call.id}" is secret, so its value cannot stand in a workflow. Use "$input".`,
        );
      if (value.kind !== 'parameter') continue;
      const isAlone = call.inputs.filter((other) => other.id === id).length === 1;
      places.set(value.title, [...(places.get(value.title) ?? []), { declared: value, input, isAlone }]);
    }
  }
  return [...places].map(([title, all]) => {
    const declared = merged(all.map((place) => place.declared));
    const inputs = all.flatMap(({ input, isAlone }) =>
      input ? { ...input, maxOccurs: isAlone ? input.maxOccurs : 1 } : [],
    );
    const described = inputs.length
      ? commonTo(title, inputs)
      : { title, type: declared.type ?? 'file', optional: false, maxOccurs: 1 };
    if (described.secret && all.some(({ input }) => !input?.secret))
      refuse(`The $input "${title}" is secret, so it can stand only where an input is secret.`);
    if (declared.default !== undefined && (!isLiteral(described.type) || described.secret))
      refuse(`The $input "${title}" can have no default: only a literal that is not secret can.`);
    const preset = declared.default === undefined ? {} : { default: declared.default, defaultList: undefined };
    return { ...asDeclared(described, declared, '$input'), ...preset };
  });
}

/** A workflow's outputs. `connections` may have fixed which of a list of media types a step writes. */
export function outputsOf(
  calls: Call[],
  definitionOf: DefinitionOf,
  connections: Map<CallOutput, Connection>,
): OutputDescription[] {
  const outputs = new Map<string, { call: Call; id: string; output: OutputDescription }>();
  for (const call of calls) {
    for (const asked of call.published) {
      const declared = asked.published as Declared;
      const known = outputs.get(declared.title);
      if (known && (known.call !== call || known.id !== asked.id))
        refuse(`The $output "${declared.title}" stands for two different outputs.`);
      const definition = definitionOf(call);
      const output = definition
        ? outputOf(definition, { asked })
        : { title: asked.id, type: declared.type ?? 'file', optional: false };
      const taken = [...connections].find(
        ([source, { output: other }]) => source.call === call && other === output,
      )?.[1];
      const fixed = inFormat(output, asked.mimeType || asked.schema ? asked : output.mimeTypes && taken?.sent);
      if (!known)
        outputs.set(declared.title, {
          call,
          id: asked.id,
          output: asDeclared(fixed, declared, '$output'),
        });
    }
  }
  return [...outputs.values()].map(({ output }) => output);
}

/** A format that the document names is the only one of a list, and otherwise the default. */
function inFormat(output: OutputDescription, hint?: Pick<RequestedOutput, 'mimeType' | 'schema'>): OutputDescription {
  if (!hint || !isComplex(output.type)) return output;
  const { format, mimeType } = outputFormat(output, hint);
  if (format.map) refuse(`A workflow cannot fix ${mimeType} for "${output.title}". Its caller can ask for that.`);
  if (output.type === 'file')
    return {
      ...output,
      mimeType,
      mimeTypes: undefined,
      extension: output.mimeTypes ? format.extension : output.extension,
    };
  return { ...output, defaultFormat: format.keywords?.[0] ?? format.name };
}

function asDeclared<Described extends Parameter>(parameter: Described, declared: Declared, key: string): Described {
  const { title, label = parameter.label, abstract = parameter.abstract, type = parameter.type } = declared;
  const problem = identifier.safeParse(title).error?.issues[0]?.message;
  if (problem) refuse(`The ${key} ${JSON.stringify(title)}: ${problem}.`);
  if (type !== parameter.type)
    refuse(`The ${key} "${title}" has the type ${parameter.type} of its place, not ${JSON.stringify(type)}.`);
  if (isComplex(type) && !PROGRAM_FORMATS.some(({ name }) => name === type))
    refuse(`The ${key} "${title}" has the unknown type ${JSON.stringify(type)}.`);
  // A schema beside the step's definition is applied by that step.
  return {
    ...parameter,
    title,
    label,
    abstract,
    schema: parameter.schema && isUrl(parameter.schema) ? parameter.schema : undefined,
  };
}

function merged(all: Declared[]): Declared {
  const said = all.flatMap((each) => Object.entries(each).filter(([, value]) => value !== undefined));
  const conflict = said.find(([key, value]) => said.some(([other, text]) => other === key && text !== value));
  if (conflict) refuse(`The $input "${all[0]?.title}" is declared twice, and differently.`);
  return Object.fromEntries(said) as unknown as Declared;
}

/** The narrowest of the places describes the input. Each step still checks the value by its own rules. */
function commonTo(title: string, inputs: InputDescription[]): InputDescription {
  const width = ({ type }: InputDescription): number => ['double', 'string', 'file'].indexOf(type);
  const [first, ...others] = inputs.toSorted((a, b) => width(a) - width(b)) as [
    InputDescription,
    ...InputDescription[],
  ];
  const fits = ({ type }: InputDescription): boolean =>
    type === first.type ||
    (isComplex(first.type)
      ? isComplex(type) && sharesFormats(first, { ...first, type })
      : ['string', 'file'].includes(type) || (first.type === 'int' && type === 'double'));
  const misfit = others.find((other) => !fits(other));
  if (misfit) refuse(`The $input "${title}" stands where ${first.type} is taken, and where ${misfit.type} is.`);
  const [uom, ...units] = inputs.flatMap((input) => input.uom ?? []);
  const otherUnit = units.find((each) => each.toLowerCase() !== uom?.toLowerCase());
  if (otherUnit) refuse(`The $input "${title}" stands where ${uom} is the unit, and where ${otherUnit} is.`);
  const hasOneDefault = others.every(
    (other) => other.default === first.default && `${other.defaultList}` === `${first.defaultList}`,
  );
  return {
    ...first,
    uom,
    ...(!hasOneDefault && { default: undefined, defaultList: undefined, optional: !inputs.some(isRequired) }),
    ...(inputs.some(isRequired) && { optional: false }),
    secret: inputs.some(({ secret }) => secret) || undefined,
    maxOccurs: Math.min(...inputs.map(({ maxOccurs }) => maxOccurs)),
  };
}

function sharesFormats(one: InputDescription, other: InputDescription): boolean {
  return (
    other.type === 'file' ||
    offeredFormats(one).some(({ name }) => offeredFormats(other).some((format) => format.name === name))
  );
}
