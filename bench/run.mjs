// `npm run bench [NAME...]` runs the benchmarks in this folder, or those named.
import { readdirSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { cleanUp } from './support/resources.mjs';

const known = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith('.bench.mjs'))
  .map((file) => file.replace('.bench.mjs', ''));
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = names.find((name) => !known.includes(name));
if (unknown) throw new Error(`There is no benchmark "${unknown}". There are: ${known.join(', ')}.`);

process.once('SIGINT', () => cleanUp().then(() => process.exit(130)));
console.log(`${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`);
for (const name of names) {
  console.log(`\n## ${name}\n`);
  try {
    await (await import(`./${name}.bench.mjs`)).run();
  } finally {
    await cleanUp();
  }
}
