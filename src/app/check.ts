import { Scratch } from '../blob/scratch.js';
import { messageOf, ServiceError } from '../common/errors.js';
import { prepareSchemas } from '../execution/context.js';
import type { OutputValue } from '../execution/request.js';
import { OfflineError } from '../formats/schemas/source.js';
import type { Definition } from '../process/definition.js';
import { exampleValues } from '../process/examples.js';
import type { LoadReport } from '../process/load.js';
import { type LocalInput, readInputs } from './local-inputs.js';
import type { ExecuteOptions, LocalRunner } from './runner.js';

/** Adds the problems that only the engine and the schemas can show. */
export async function checkNeeds(
  { definition, problems, warnings }: LoadReport,
  { app }: LocalRunner,
  offline: boolean,
): Promise<void> {
  if (!definition) return;
  const problemAt = (key: string) => (error: unknown) => {
    if (error instanceof ServiceError) problems.push(`${key}: ${messageOf(error)}`);
    else if (!(error instanceof OfflineError)) throw error;
  };
  const checkImage = async (): Promise<void> => {
    await app.imageOf(definition);
    for (const warning of (await app.executor.of(definition).warnings?.(definition)) ?? [])
      warnings.push(`imageId: ${warning}`);
  };
  if (!offline) await checkImage().catch(problemAt('imageId'));
  await prepareSchemas(definition, app.validator).catch(problemAt('schema'));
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
    const values = exampleValues(definition, name);
    const given = values.map(({ input, text = '', file }): LocalInput => [input.title, file ? { file } : text]);
    try {
      const request = {
        processId: definition.title,
        inputs: await readInputs(given, scratch, app.settings),
        outputs: [],
      };
      yield [name, (await execute(request, { ...options, scratch })).outputs];
    } catch (error) {
      options.signal.throwIfAborted();
      report.problems.push(`examples.${name}: ${messageOf(error)}`);
    } finally {
      await scratch.dispose();
    }
  }
}
