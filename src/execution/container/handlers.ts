import { StringDecoder } from 'node:string_decoder';
import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { ServiceError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { ContainerDefinition, ContainerImplementation } from '../../process/definition.js';
import type { Outcome } from '../../runtime/invocation.js';
import type { OutputValue, RequestedOutput } from '../request.js';
import { moreClues, tailOf } from './last-words.js';

const LONGEST_REPORT = 16 * 1024;
/** A match may span chunks by this much. */
const OVERLAP = 4096;

/** Each fails a run whose stderr matches, and reports the text from there on. */
const STDERR_PATTERNS: Partial<Record<ContainerImplementation['stderrHandler'], RegExp>> = {
  errorIfNotEmpty: /\S/,
  pythonTraceback: /Traceback \(most recent call last\)/,
  rError: /^Error/m,
};

/** Throws if the definition's handlers take the run for a failure. They judge `outcome`, and quote from `quotable`. */
export async function judgeOutcome(
  definition: ContainerDefinition,
  outcome: Outcome,
  quotable: Outcome,
  log: Logger,
): Promise<void> {
  const { exitValue, stdout, stderr } = quotable;
  const { exitValueHandler, stderrHandler, stdoutHandler, errorPattern } = definition.implementation;
  if (exitValueHandler === 'logging') log.info('the program ended', { exitValue });
  if (stderrHandler === 'logging' && stderr.size)
    log.info('the program wrote to stderr', { text: await tailOf(stderr) });
  if (stdoutHandler === 'logging' && stdout.size)
    log.info('the program wrote to stdout', { text: await tailOf(stdout) });

  const reportOf = async (stream: 'stdout' | 'stderr', pattern?: RegExp): Promise<string | undefined> => {
    const report = await textFromMatch(outcome[stream], pattern);
    if (report === undefined || quotable === outcome) return report;
    return (await textFromMatch(quotable[stream], pattern)) ?? tailOf(quotable[stream]);
  };
  const report =
    (await reportOf('stderr', STDERR_PATTERNS[stderrHandler])) ??
    (await reportOf('stderr', errorPattern.stderr)) ??
    (await reportOf('stdout', errorPattern.stdout)) ??
    (exitValueHandler === 'errorIfNotZero' && exitValue !== 0 ? await tailOf(stderr) : undefined);
  if (report === undefined) return;
  const failed = `The program failed${exitValue === 0 ? '' : ` with exit value ${exitValue}`}`;
  const message = `${failed}${report ? `:\n${report}` : '.'}${await moreClues(definition, quotable, report)}`;
  throw new ServiceError('programFailed', message, undefined, outcome);
}

/** What a protocol wants to know of the run, besides the output's value. */
export async function extrasOf(
  { extra }: RequestedOutput,
  { answers, exitValue, stdout, stderr }: Outcome,
): Promise<Pick<OutputValue, 'answers' | 'run'>> {
  if (extra === 'run') return { run: { exitValue, stdout: await tailOf(stdout), stderr: await tailOf(stderr) } };
  return extra === 'answers' && answers ? { answers: new MemoryBlob(JSON.stringify(answers)) } : {};
}

/** Searches a stream of any size. A long report loses its middle, since a traceback's cause is at its end. */
async function textFromMatch(blob: DataBlob, pattern: RegExp | undefined): Promise<string | undefined> {
  if (!pattern || blob.size === 0) return undefined;
  const search = new RegExp(pattern.source, `${pattern.flags}g`);
  const decoder = new StringDecoder();
  let window = '';
  let from = 0;
  let report: string | undefined;
  for await (const chunk of blob.chunks()) {
    const text = decoder.write(chunk);
    if (report === undefined) {
      // The first character that is carried over is only context, so that ^ cannot match at the cut.
      if (window.length > OVERLAP) [window, from] = [window.slice(-OVERLAP), 1];
      window += text;
      search.lastIndex = from;
      const match = search.exec(window);
      if (match) report = window.slice(match.index);
    } else report += text;
    if (report !== undefined && report.length > LONGEST_REPORT) {
      return `${report.slice(0, LONGEST_REPORT / 2)}\n${await tailOf(blob, LONGEST_REPORT / 2)}`;
    }
  }
  return report?.trim();
}
