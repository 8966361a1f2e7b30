import type { Settings } from '../app/setting-table.js';
import { otherLoader } from '../app/sources.js';
import { messageOf } from '../common/errors.js';
import { toolsIn } from '../cwl/model.js';
import { isCwl } from '../cwl/process/definition.js';
import { imageOf } from '../cwl/tool/images.js';
import { containerPlan } from '../execution/container/plan.js';
import { Catalogue } from '../process/catalogue.js';
import { isContainer } from '../process/definition.js';
import { loadDefinitions } from '../process/sources.js';
import type { ContainerPlan } from '../runtime/invocation.js';
import { type BackEndChecks, type Examined, examineEngine, examineSlurm } from '../setup/back-end-checks.js';
import { checkDataFolder, checkNativeModules, checkNode, type Finding } from '../setup/checks.js';
import { sealedPlan } from '../setup/mode-checks.js';
import { interruptible, type LocalSettings } from './foreground.js';

/** Prints what is in order, what is not, and how to mend it. True if there is no problem. */
export function doctorCommand(options: LocalSettings): Promise<boolean> {
  // A Slurm job would outlive the command.
  if (options.backEnd === 'slurm')
    return interruptible('Interrupted.', (signal) => diagnose(options, () => examineSlurm(options, signal), signal));
  return diagnose(options, () => examineEngine(options));
}

async function diagnose(options: Settings, examine: () => Promise<Examined>, signal?: AbortSignal): Promise<boolean> {
  let problems = 0;
  const print = (...findings: Finding[]): void => {
    for (const { level, text, remedy } of findings) {
      if (level === 'problem') problems++;
      console.log(`${level.padEnd(8)} ${text}${remedy ? `\n${' '.repeat(8)} ${remedy}` : ''}`);
    }
  };

  print(checkNode(), ...(await checkNativeModules()), await checkDataFolder(options.data));
  const { findings, checks } = await examine();
  print(...findings);
  try {
    print(...(await checkDefinitions(options, checks)));
  } catch (error) {
    signal?.throwIfAborted();
    print({ level: 'problem', text: messageOf(error), remedy: 'Check the folders given with --processes.' });
  }

  console.log(
    problems === 0 ? '\nNo problems found.' : `\n${problems} ${problems === 1 ? 'problem' : 'problems'} found.`,
  );
  return problems === 0;
}

async function checkDefinitions(settings: Settings, checks: BackEndChecks | undefined): Promise<Finding[]> {
  const catalogue = new Catalogue([await loadDefinitions(settings.processes, otherLoader(settings))]);
  await catalogue.reload();
  const findings: Finding[] = [];
  for (const { file, problems, warnings } of catalogue.reports) {
    const located = (text: string): string => (text.includes(file) ? text : `${file}: ${text}`);
    const remedy = `Correct it, then run "dockwps check ${file}".`;
    for (const text of problems) findings.push({ level: 'problem', text: located(text), remedy });
    for (const text of warnings) findings.push({ level: 'warning', text: located(text) });
  }
  if (!checks)
    return [...findings, { level: 'warning', text: 'The images were not checked, since nothing can run them' }];
  const runnable: ContainerPlan[] = [];
  for (const definition of catalogue.list().filter(isContainer)) {
    const finding = await checks.image(definition.title, definition.implementation.imageId);
    findings.push(finding);
    if (finding.level === 'ok') runnable.push(containerPlan(definition, settings));
  }
  for (const { title, implementation } of catalogue.list().filter(isCwl)) {
    try {
      for (const image of new Set(toolsIn(implementation.package.main).map((tool) => imageOf(tool, settings)))) {
        const finding = await checks.image(title, image);
        findings.push(finding);
        if (finding.level === 'ok') runnable.push(sealedPlan(title, image, settings));
      }
    } catch (error) {
      findings.push({ level: 'problem', text: messageOf(error) });
    }
  }
  return [...findings, ...(await checks.containers(runnable))];
}
