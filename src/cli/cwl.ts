import { resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { runCwl } from '../app/cwl.js';
import { decodeText } from '../common/text.js';
import { Unsupported } from '../cwl/document/node.js';
import { indentedJson } from '../cwl/json.js';
import type { Progress } from '../execution/context.js';
import { commandOptions, interruptible, type LocalSettings } from './foreground.js';

/** By the convention of cwl-runner. */
const UNSUPPORTED = 33;

export type CwlFlags = { outdir: string; quiet?: boolean };

export async function cwlCommand(
  tool: string,
  job: string | undefined,
  { outdir, quiet }: CwlFlags,
  settings: LocalSettings,
): Promise<void> {
  const jobText = job === '-' ? decodeText(await buffer(process.stdin)) : undefined;
  const say = (line: string): void => (quiet ? undefined : console.error(line));
  let last: string | undefined;
  const onProgress = ({ message }: Progress): void => {
    if (message && message !== last) say(message);
    last = message;
  };
  const onLog = (chunk: Buffer): void => void (quiet || process.stderr.write(chunk));
  const outputs = await interruptible('Interrupted.', (signal) =>
    runCwl(
      { tool, job, jobText, outdir: resolve(outdir) },
      { signal, onProgress, onLog, onMessage: say },
      settings,
      commandOptions(settings),
    ),
  ).catch((error: unknown) =>
    Promise.reject(error instanceof Unsupported ? Object.assign(error, { exitCode: UNSUPPORTED }) : error),
  );
  console.log(indentedJson(outputs));
}
