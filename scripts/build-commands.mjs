import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { build } from 'vite';

/** Two folders below the package's root, as common/package-root.js is. */
const FOLDER = 'dist/bundle';

/** The modules that are started as processes. One that is not listed works too, and only starts more slowly. */
const ENTRIES = [
  'cli/main',
  'compare/consensus/subprocess',
  'compare/package-subprocess',
  'formats/subprocesses/conversion',
  'formats/subprocesses/validation',
  'protocols/ogcapi/read-subprocess',
  'protocols/rasc/read-subprocess',
];

/** Plain JavaScript that most starts load. All other libraries stay in node_modules. */
const BUNDLED = `commander content-disposition content-type cors csv-parse csv-stringify express fastest-levenshtein
  iconv-lite ipaddr.js mime-types p-map p-retry picomatch proxy-addr saxes strip-json-comments tar-stream winston
  xmlbuilder2 yauzl yazl zod`.split(/\s+/);

/**
 * Finding and reading some 800 modules is half of a command's start. This joins them into a few files, and points each
 * entry that tsc has just written at those. The other modules stay as they are, for the library.
 */
export async function buildCommands() {
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const nameOf = (entry) => entry.replaceAll('/', '-');
  const { output } = await build({
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    ssr: { noExternal: true, external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)) },
    build: {
      ssr: true,
      outDir: FOLDER,
      // A command that is running may still load a file that this build leaves as it was.
      emptyOutDir: false,
      target: 'node20',
      license: { fileName: 'licenses.md' },
      rolldownOptions: {
        input: Object.fromEntries(ENTRIES.map((entry) => [nameOf(entry), `dist/${entry}.js`])),
        output: { entryFileNames: '[name].js', chunkFileNames: '[name]-[hash].js', comments: false },
      },
    },
  });
  const written = new Set(output.map(({ fileName }) => fileName));
  for (const name of readdirSync(FOLDER)) if (!written.has(name)) rmSync(`${FOLDER}/${name}`);
  for (const entry of ENTRIES) {
    const path = `dist/${entry}.js`;
    const shebang = /^#!.*\n/.exec(readFileSync(path, 'utf8'))?.[0] ?? '';
    writeFileSync(path, `${shebang}import '${posix.relative(posix.dirname(path), FOLDER)}/${nameOf(entry)}.js';\n`);
  }
}
