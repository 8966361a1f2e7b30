import { checkNeeds, runExamples } from '../app/check.js';
import { type LocalRunner, openRunner } from '../app/runner.js';
import { digestOf, WORKS_SEALED, worksSealed } from '../app/sealed-trial.js';
import { commandSources, otherLoader } from '../app/sources.js';
import type { Progress } from '../execution/context.js';
import { isContainer } from '../process/definition.js';
import type { LoadReport } from '../process/load.js';
import { reportsAt } from '../process/sources.js';
import { commandOptions, interruptible, type LocalSettings } from './foreground.js';

type CheckFlags = { offline?: boolean; run?: boolean; image?: unknown };

/** Prints each file's problems and warnings, and says whether there was no problem. */
export function checkCommand(
  paths: string[],
  settings: LocalSettings,
  { offline = false, run = false, image }: CheckFlags,
): Promise<boolean> {
  if (offline && run) throw new Error('--run needs the images, so it cannot go with --offline.');
  if (image ? paths.length || offline : !paths.length)
    throw new Error('Expected definition files or folders, or else --image, which cannot go with --offline.');
  return interruptible('Interrupted.', async (signal) => {
    const given = await reportsAt(paths, paths, otherLoader(settings, offline));
    const sources = paths.length ? await commandSources(given, settings) : undefined;
    const runner = await openRunner({ ...settings, processes: [] }, { ...commandOptions(settings), offline, sources });
    const { reports } = runner.app.catalogue;
    try {
      if (reports.length === 0)
        throw new Error(`There is no definition (*.json, *.yaml or *.cwl) in ${paths.join(', ')}.`);
      for (const report of reports) {
        signal.throwIfAborted();
        await checkNeeds(report, runner, offline);
        if (run && !report.problems.length) await tryExamples(report, runner, signal, settings.backEnd === 'slurm');
        printReport(report, console.log);
        if (report.problems.length === 0) console.log(`${report.file}: ok`);
      }
      return reports.every(({ problems }) => problems.length === 0);
    } finally {
      await runner.close();
    }
  });
}

async function tryExamples(
  report: LoadReport,
  runner: LocalRunner,
  signal: AbortSignal,
  isOnSlurm: boolean,
): Promise<void> {
  const { file, definition, hasDefaultMode, problems } = report;
  const digests = new Map<string, string>();
  // A message without a percentage says why the example has to wait.
  const onProgress = ({ percent, message }: Progress): void => {
    if (isOnSlurm && message && percent === undefined) console.error(`${file}: ${message}`);
  };
  for await (const [name, outputs] of runExamples(report, runner, { signal, onProgress, onMessage: console.error })) {
    const sizes = outputs.map(({ id, blob }) => `${id} (${blob.size} bytes)`);
    console.log(`${file}: the example "${name}" gave ${sizes.join(', ') || 'nothing'}`);
    if (hasDefaultMode) digests.set(name, await digestOf(outputs));
  }
  if (
    !isOnSlurm &&
    problems.length === 0 &&
    definition &&
    isContainer(definition) &&
    (await worksSealed(definition, digests, runner.app, signal))
  )
    console.log(`${file}: ${WORKS_SEALED}`);
}

export function printReport({ file, problems, warnings }: LoadReport, print: (line: string) => void): void {
  for (const warning of warnings) print(`${file}: warning: ${warning}`);
  for (const problem of problems) print(`${file}: error: ${problem}`);
}
