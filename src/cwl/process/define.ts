import type { Limits } from '../../common/limits.js';
import type { Description } from '../../process/description.js';
import { type Package, processesIn, toolsIn } from '../model.js';
import { secretInputsOf } from '../secrets.js';
import { constantDemands, wantsNetwork } from '../tool/resources.js';
import { isFields, type Value } from '../values.js';
import type { Author, CwlDefinition } from './definition.js';
import { describeInput, describeOutput, titleOf } from './describe.js';

/** The key under which a package may have examples, as a definition has. */
const EXAMPLES = 'urn:dockwps:examples';

export interface Naming {
  /** Unless the main process has an id of its own. */
  name: string;
  file?: string;
  /** What an application package's description says, over what the CWL does. */
  stated?: Partial<Description>;
}

/** A package as a process. Throws a DataError if it cannot be described. */
export function defineCwl(
  pack: Package,
  author: Author,
  { name, file, stated = {} }: Naming,
  limits: Limits,
): CwlDefinition {
  const { main, metadata } = pack;
  const about = (...keys: string[]): Value | undefined =>
    keys.flatMap((key) => ['https', 'http'].map((scheme) => metadata[`${scheme}://schema.org/${key}`])).find(Boolean);
  const texts = (value?: Value): string[] => [value ?? []].flat().filter((each) => typeof each === 'string');
  const secrets = secretInputsOf(main);
  const examples = metadata[EXAMPLES];
  // The user of a command gives CWL's own values, which need no description.
  const isDescribed = author !== 'user';
  const title = stated.title ?? (main.id && main.id !== 'main' ? main.id : name);
  return {
    ...{ label: main.label, abstract: main.doc, aliases: [], workerLabels: [], file },
    version: texts(about('softwareVersion', 'version'))[0] ?? '1.0.0',
    keywords: texts(about('keywords'))
      .flatMap((text) => text.split(',').map((word) => word.trim()))
      .filter(Boolean),
    examples: isFields(examples) && author === 'operator' ? (examples as Description['examples']) : {},
    ...stated,
    title: isDescribed ? titleOf({ id: title, place: `${main.place}: id` }) : 'cwl',
    input: isDescribed
      ? main.inputs.map((field) => describeInput(field, secrets.has(field.id), limits.maxValues))
      : [...secrets].map((id) => ({ title: id, type: 'string', optional: true, maxOccurs: 1, secret: true })),
    output: isDescribed ? main.outputs.map(describeOutput) : [],
    // A tool with a network may have changed something outside, so it is not rerun unasked.
    retries: toolsIn(main).some((tool) => tool.requirements.NetworkAccess && wantsNetwork(tool, constantDemands(tool)))
      ? 0
      : 2,
    implementation: { kind: 'cwl', package: pack, author, toJSON: () => pack.digest },
  };
}

/** What its author should know, though it can run. */
export function warningsOf({ main, warnings }: Package): string[] {
  const software = processesIn(main).flatMap(({ requirements: { SoftwareRequirement: wanted } }) =>
    wanted && !wanted.isHint
      ? `${wanted.place}: nothing is installed for a tool, so its image must have ${wanted.packages.join(', ')}`
      : [],
  );
  return [...new Set([...warnings, ...software])];
}
