import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const undoings = [];

export function onCleanUp(undo) {
  undoings.push(undo);
}

export async function cleanUp() {
  while (undoings.length) await undoings.pop()();
}

/** Objects are written as JSON. */
export function temporaryFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dockwps-bench-'));
  onCleanUp(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    const isData = typeof content === 'string' || Buffer.isBuffer(content);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), isData ? content : JSON.stringify(content));
  }
  return folder;
}
