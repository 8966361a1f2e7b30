import { appendFileSync, closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { packagePath } from '../common/package-root.js';

/** scripts/bootstrap/toolchain.mjs writes to it too. */
export const SETUP_LOG = packagePath('setup.log');
const SHOWN_LINES = 20;

/** An installed package's folder is often read-only. A failed build quotes its last lines anyway. */
export function appendToLog(text: string): void {
  try {
    appendFileSync(SETUP_LOG, text);
  } catch {}
}

/** Gives `run` the descriptor for a command's output. If it fails, the error shows how that output ends. */
export async function withLoggedOutput(run: (output: number) => Promise<void>): Promise<void> {
  let output: number;
  try {
    output = openSync(SETUP_LOG, 'a');
  } catch {
    return run(process.stderr.fd);
  }
  const start = fstatSync(output).size;
  try {
    await run(output);
  } catch (error) {
    const lines = String(readFileSync(SETUP_LOG).subarray(start)).trimEnd().split('\n').slice(-SHOWN_LINES);
    throw new Error(`${(error as Error).message} Its output is in ${SETUP_LOG}, and ends:\n${lines.join('\n')}`);
  } finally {
    closeSync(output);
  }
}
