#!/usr/bin/env node
import { Command, Option } from 'commander';
import { EXECUTION_SETTINGS, SETTINGS, SLURM_SETTINGS } from '../app/setting-table.js';
import { inFull } from '../common/errors.js';
import { packageInfo } from '../common/package-root.js';
import { BACK_ENDS, type BackEndName, SERVER_BACK_ENDS } from '../runtime/back-ends.js';
import type { CwlFlags } from './cwl.js';
import type { LocalSettings } from './foreground.js';
import type { RunFlags } from './run.js';
import { addSettings, collect, readSettings } from './settings.js';

type Flags = Record<string, unknown>;

const { version, description } = packageInfo();
const program = new Command('dockwps').description(description).version(version);

function exitWith(succeeded: boolean): void {
  if (!succeeded) process.exitCode = 1;
}

/** A flag and no setting, so that no variable or shared file can take a run out of its container. */
function runtimeOption(choices: string[] = Object.keys(BACK_ENDS)): Option {
  const host = choices.includes('host') ? '; host runs installed ones, with no isolation' : '';
  return new Option('--runtime <KIND>', `what runs the programs${host}`).choices(choices).default('docker');
}

function localSettings(flags: Flags): LocalSettings {
  return { ...readSettings(flags), backEnd: flags.runtime as BackEndName };
}

// Each command is imported when it is called, so that none pays for another's libraries.
const serve = program.command('serve').description('publish processes').addOption(runtimeOption(SERVER_BACK_ENDS));
addSettings(serve, SETTINGS).action(async (flags: Flags) =>
  (await import('./serve.js')).serveCommand(localSettings(flags)),
);

const worker = program
  .command('worker')
  .description("run a cluster's jobs on this machine's engine, or on Slurm")
  .addOption(runtimeOption(SERVER_BACK_ENDS));
addSettings(worker, SETTINGS).action(async (flags: Flags) =>
  (await import('./worker.js')).workerCommand(localSettings(flags)),
);

const migrate = program
  .command('migrate')
  .description("move a single server's jobs and results into a cluster")
  .requiredOption('--from <DIR>', 'the data folder of a server that is stopped');
const { database, data, s3, s3Endpoint, processes } = SETTINGS;
addSettings(migrate, { database, data, s3, s3Endpoint }).action(async (flags: Flags) => {
  const { migrateStore } = await import('../app/migrate.js');
  const { commandOptions } = await import('./foreground.js');
  const settings = readSettings(flags);
  await migrateStore(String(flags.from), settings, commandOptions(settings).log, ({ moved, known }) =>
    console.log(`Moved ${moved} jobs; ${known} were there already.`),
  );
});

const check = program
  .command('check')
  .description('check definitions; exit 1 on any fault')
  .argument('[PATH...]', 'definition files, or folders of them')
  .option('--offline', 'skip images and remote schemas')
  .option('--run', 'also run the examples of each definition')
  .addOption(runtimeOption(SERVER_BACK_ENDS));
const { image, shareSecret } = SETTINGS;
const stepsIn = { ...processes, help: "folder of definitions that a workflow's steps may name" };
addSettings(check, { processes: stepsIn, ...EXECUTION_SETTINGS, image, shareSecret }).action(
  async (paths: string[], flags: Flags) => {
    const { checkCommand } = await import('./check.js');
    exitWith(await checkCommand(paths, localSettings(flags), flags));
  },
);

const run = program
  .command('run')
  .description('run one execution with no server')
  .argument('<DEFINITION>', 'a definition file')
  .argument('[INPUT...]', 'name=value, name=@file, name=@- or name=@URL')
  .option('--out <DIR>', 'folder for the outputs', '.')
  .addOption(runtimeOption())
  .option('--format <NAME=FORMAT>', "an output's format (repeatable)", collect, []);
addSettings(run, { processes: stepsIn, ...EXECUTION_SETTINGS }).action(
  async (file: string, inputs: string[], flags: Flags & RunFlags) => {
    const { runCommand } = await import('./run.js');
    exitWith(await runCommand(file, inputs, flags, localSettings(flags)));
  },
);

const cwl = program
  .command('cwl')
  .description('run a CWL tool or workflow, and print its output object')
  .argument('<TOOL>', 'a CWL document, and after a "#" the id of one of its processes')
  .argument('[JOB]', 'its input object, in YAML or JSON; - is stdin')
  .option('--outdir <DIR>', 'folder for the output files', '.')
  .option('--quiet', 'print only errors on stderr')
  .addOption(runtimeOption());
addSettings(cwl, { concurrency: SETTINGS.concurrency, ...EXECUTION_SETTINGS }).action(
  async (tool: string, job: string | undefined, flags: Flags & CwlFlags) =>
    (await import('./cwl.js')).cwlCommand(tool, job, flags, localSettings(flags)),
);

program
  .command('deploy')
  .description('publish a definition, a workflow, CWL or an application package on a running server')
  .argument('<FILE>')
  .requiredOption('--to <URL>', "the server's address")
  .option('--token <TOKEN>', 'a token that may deploy (default: DOCKWPS_TOKEN)')
  .option('--replace', 'replace a deployed process of the same name')
  .action(async (file, flags) => (await import('./deploy.js')).deployCommand(file, flags));

program
  .command('import')
  .description('write definitions from a toolspec, a RaSC service or an annotated command line')
  .argument('<FILE>')
  .requiredOption('--image <IMAGE>', 'the image that holds the program')
  .option('--out <DIR>', 'folder for the definitions', '.')
  .action(async (file, flags) => (await import('./import.js')).importCommand(file, flags));

const PACKAGE_COMMANDS = {
  compare: 'run the methods of a package over all pairs of its items',
  consensus: "combine a package's matrices or trees, or an earlier run's results",
};
for (const [name, purpose] of Object.entries(PACKAGE_COMMANDS)) {
  const command = program
    .command(name)
    .description(purpose)
    .argument('<PACKAGE.xml>')
    .addOption(runtimeOption())
    .requiredOption('--out <DIR>', 'folder for results.xml and its files');
  addSettings(command, { processes, ...EXECUTION_SETTINGS }).action(async (file: string, flags: Flags) =>
    (await import('./compare.js')).compareCommand(file, String(flags.out), localSettings(flags)),
  );
}

const images = program.command('images').description('build the shipped images, or export images for Slurm');
images
  .command('build')
  .description('build the shipped images, or those named')
  .argument('[NAME...]')
  .option('--force', 'build even those that are up to date')
  .action(async (names, flags) => (await import('./images.js')).buildImagesCommand(names, flags));

const exportImages = images
  .command('export')
  .description("copy images from the engine into Slurm's folder")
  .argument('<IMAGE...>');
addSettings(exportImages, { slurmFolder: SETTINGS.slurmFolder }).action(async (names: string[], flags: Flags) =>
  (await import('./images.js')).exportImagesCommand(names, readSettings(flags)),
);

program
  .command('init')
  .description('write a working definition, Dockerfile and example')
  .argument('[NAME]', 'the title of the process and the name of its image', 'my-process')
  .option('--language <NAME>', 'python, r or command', 'python')
  .option('--base <IMAGE>', "the image to build on (default: the language's official one)")
  .option('--out <DIR>', 'folder for the files (default: NAME)')
  .action(async (name, flags) => (await import('./init.js')).initCommand(name, flags));

const token = program.command('token').description('manage API tokens');
const tokenCommand = (name: string, purpose: string): Command =>
  addSettings(token.command(name).description(purpose), { tokens: SETTINGS.tokens });

function tokenFile(flags: Flags): string {
  const { tokens } = readSettings(flags);
  if (!tokens) throw new Error('Name the file of tokens with --tokens.');
  return tokens;
}

tokenCommand('create <NAME>', 'make a token and print it')
  .option('--process <TITLE>', 'a process that it may use (repeatable; default: all)', collect)
  .option('--rate <N>', 'requests in a minute (default: any)')
  .option('--concurrency <N>', 'its jobs that run at once (default: any)')
  .option('--deploy', 'let it deploy, replace and undeploy processes')
  .action(async (name: string, flags: Flags) =>
    (await import('./token.js')).createToken(tokenFile(flags), name, flags),
  );
tokenCommand('list', 'show the tokens and their limits').action(async (flags: Flags) =>
  (await import('./token.js')).listTokens(tokenFile(flags)),
);
tokenCommand('revoke <NAME>', 'remove a token').action(async (name: string, flags: Flags) =>
  (await import('./token.js')).revokeToken(tokenFile(flags), name),
);

const doctor = program
  .command('doctor')
  .description('say what is missing and how to mend it')
  .addOption(runtimeOption(SERVER_BACK_ENDS));
const { schemas, defaultImage, imageAlias } = SETTINGS;
addSettings(doctor, { data, processes, schemas, defaultImage, imageAlias, ...SLURM_SETTINGS }).action(
  async (flags: Flags) => {
    const { doctorCommand } = await import('./doctor.js');
    exitWith(await doctorCommand(localSettings(flags)));
  },
);

await program.parseAsync().catch((error: unknown) => {
  console.error(`dockwps: ${inFull(error)}`);
  process.exitCode = (error as { exitCode?: number } | undefined)?.exitCode ?? 1;
});
