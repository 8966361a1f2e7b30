import { Scratch } from '../blob/scratch.js';
import { inFull, ServiceError, Unavailable } from '../common/errors.js';
import { resolveMount } from '../execution/container/mounts.js';
import { prepareSchemas } from '../execution/context.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';
import { readSecret } from '../execution/secrets/operator-secrets.js';
import { essenceOf } from '../formats/format.js';
import { extensionFor } from '../formats/media-types.js';
import { OfflineError } from '../formats/schemas/source.js';
import {
  type ContainerDefinition,
  type Definition,
  isContainer,
  overlooksExitValue,
  runsPrograms,
} from '../process/definition.js';
import { exampleValues } from '../process/examples.js';
import type { LoadReport } from '../process/load.js';
import { mediaTypeMeant } from '../process/mistakes.js';
import type { App } from './app.js';
import { type LocalInput, readInputs } from './local-inputs.js';
import type { ExecuteOptions, LocalRunner } from './runner.js';

const NO_INPUTS =
  'input: there is none, and the RIESGOS client and QGIS\'s OpenGeoLabs plugin fail on such a process; add an optional one with useAs "none"';

/** Adds the problems that only the engine and the schemas can show. */
export async function checkNeeds(
  { definition, problems, warnings }: LoadReport,
  { app }: LocalRunner,
  offline: boolean,
): Promise<void> {
  if (!definition || !runsPrograms(definition)) return;
  const problemAt = (key: string) => (error: unknown) => {
    if (error instanceof ServiceError)
      problems.push(`${error instanceof Unavailable && error.key !== 'imageId' ? error.key : key}: ${inFull(error)}`);
    else if (!(error instanceof OfflineError)) throw error;
  };
  const checkImage = async (): Promise<void> => {
    await app.imageOf(definition);
    warnings.push(...((await app.executor.of(definition).warnings?.(definition)) ?? []));
  };
  if (!isContainer(definition))
    return offline
      ? undefined
      : checkImage()
          .catch(problemAt('DockerRequirement'))
          .then(() => {});
  warnings.push(...adviceOn(definition));
  const before = problems.length;
  const { mounts = {}, environment } = definition.implementation;
  // A path is part of the definition, whereas datasets and secrets, like the image, are the server's to supply.
  for (const mount of Object.entries(mounts).filter(([, source]) => !offline || 'path' in source))
    await resolveMount(mount, definition.file, app.settings).catch(problemAt('mounts'));
  for (const [variable, value] of offline ? [] : Object.entries(environment)) {
    if (typeof value !== 'string')
      await readSecret(value.secret, `environment.${variable}`, app.settings).catch(problemAt('environment'));
  }
  if (!offline && problems.length === before) await checkImage().catch(problemAt('imageId'));
  await prepareSchemas(definition, app.validator).catch(problemAt('schema'));
}

/** What is allowed, and so is not in a server's log, but is mostly an oversight. */
function adviceOn(definition: ContainerDefinition): string[] {
  const advice: string[] = [];
  if (overlooksExitValue(definition))
    advice.push(
      'exitValueHandler: there is none, so a program that fails counts as a success; set "errorIfNotZero", or "ignore" if you mean that',
    );
  if (definition.input.length === 0) advice.push(NO_INPUTS);
  const { command, environment } = definition.implementation;
  for (const [variable, value] of Object.entries(environment)) {
    const name = typeof value === 'string' && /^\$\{?(\w+)\}?$/.exec(value)?.[1];
    if (name)
      advice.push(
        `environment.${variable}: the program gets "${value}" as it stands; for a value that the server supplies, write {"secret": "${name}"}`,
      );
  }
  for (const { title, mimeType, mimeTypes = [mimeType ?? ''] } of [...definition.input, ...definition.output]) {
    for (const word of command.filter((each) => [`$${title}`, `{${title}}`].includes(each.replace(/^-[\w-]+=/, ''))))
      advice.push(`commandToExecute: "${word}" is passed as it stands; a placeholder is written \${${title}}`);
    for (const written of mimeTypes.filter((each) => extensionFor(each) === 'dat')) {
      const meant = mediaTypeMeant(essenceOf(written));
      if (meant) advice.push(`mimeType: "${written}" of "${title}" is not known; the nearest known one is "${meant}"`);
    }
  }
  return advice;
}

export async function exampleRequest(
  definition: Definition,
  name: string,
  scratch: Scratch,
  { settings }: App,
): Promise<ExecuteRequest> {
  const given: LocalInput[] = [];
  for (const { input, text = '', file, secret } of exampleValues(definition, name))
    given.push([input.title, secret ? await readSecret(secret, 'examples', settings) : file ? { file } : text]);
  return { processId: definition.title, inputs: await readInputs(given, definition, scratch, settings), outputs: [] };
}

/** Runs each example, and adds a problem for each that fails or whose outputs are invalid. */
export async function* runExamples(
  report: LoadReport,
  { app, execute }: LocalRunner,
  options: Omit<ExecuteOptions, 'scratch'>,
): AsyncGenerator<[example: string, outputs: OutputValue[]]> {
  const definition = report.definition as Definition;
  const names = Object.keys(definition.examples);
  if (names.length === 0) report.warnings.push('examples: there are none to run');
  for (const name of names) {
    const scratch = new Scratch(app.scratchRoot);
    try {
      const request = await exampleRequest(definition, name, scratch, app);
      yield [name, (await execute(request, { ...options, scratch })).outputs];
    } catch (error) {
      options.signal.throwIfAborted();
      report.problems.push(`examples.${name}: ${inFull(error)}`);
    } finally {
      await scratch.dispose();
    }
  }
}
