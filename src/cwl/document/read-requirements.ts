import { posix } from 'node:path';
import { DataError, quote } from '../../common/errors.js';
import { parseSize } from '../../common/limits.js';
import { nearest } from '../../common/nearest.js';
import {
  LISTING_DEPTHS,
  RESOURCES,
  type RequirementKinds,
  type Requirements,
  shortName,
  type WorkDirItem,
} from '../model.js';
import { dataOf } from './locations.js';
import { expanded, type Node, Unsupported } from './node.js';
import { constantOr, expressionOf, since } from './read-fields.js';

const KNOWN_PREFIX = /^(https?:\/\/(commonwl\.org\/cwltool|w3id\.org\/cwl\/cwl)#|cwl(tool)?:)/;
const RESOURCE_KEYS = RESOURCES.flatMap((name) => [`${name}Min`, `${name}Max`]);
const IMAGE_RECIPES = ['dockerFile', 'dockerLoad', 'dockerImport'];
const CUDA_KEYS = [
  'cudaVersionMin',
  'cudaComputeCapability',
  'cudaDeviceCount',
  'cudaDeviceCountMin',
  'cudaDeviceCountMax',
];

type Readers = { [Name in keyof RequirementKinds]: [keys: string[], read: (node: Node) => RequirementKinds[Name]] };

const texts = (node?: Node): string[] => node?.items().map((item) => item.text()) ?? [];
const nothing = (): object => ({});

const READERS: Readers = {
  InlineJavascriptRequirement: [
    ['expressionLib'],
    (node) => ({ library: texts(node.get('expressionLib')).join('\n') }),
  ],
  SchemaDefRequirement: [['types'], nothing],
  LoadListingRequirement: [['loadListing'], (node) => ({ depth: node.get('loadListing')?.oneOf(LISTING_DEPTHS) })],
  DockerRequirement: [['dockerPull', 'dockerImageId', 'dockerOutputDirectory', ...IMAGE_RECIPES], readDocker],
  SoftwareRequirement: [
    ['packages'],
    (node) => ({
      packages: node
        .need('packages')
        .entries('package', 'specs')
        .map((each) => each.need('package').text()),
    }),
  ],
  InitialWorkDirRequirement: [
    ['listing'],
    (node) => ({ items: node.need('listing').items().flatMap(readWorkDirItem) }),
  ],
  EnvVarRequirement: [
    ['envDef'],
    (node) => ({ variables: node.need('envDef').entries('envName', 'envValue').map(readVariable) }),
  ],
  ShellCommandRequirement: [[], nothing],
  ResourceRequirement: [RESOURCE_KEYS, readResources],
  // No earlier result is ever reused, which suits both of its values.
  WorkReuse: [['enableReuse'], nothing],
  NetworkAccess: [['networkAccess'], (node) => ({ isWanted: constantOr('boolean', node.need('networkAccess')) })],
  InplaceUpdateRequirement: [['inplaceUpdate'], (node) => ({ isOn: node.need('inplaceUpdate').flag() })],
  ToolTimeLimit: [['timelimit'], (node) => ({ seconds: amountOf(node.need('timelimit')) })],
  SubworkflowFeatureRequirement: [[], nothing],
  ScatterFeatureRequirement: [[], nothing],
  MultipleInputFeatureRequirement: [[], nothing],
  StepInputExpressionRequirement: [[], nothing],
  Secrets: [['secrets'], (node) => ({ inputs: texts(node.need('secrets')).map(shortName) })],
  CUDARequirement: [CUDA_KEYS, readCuda],
  ShmSize: [
    ['shmSize'],
    (node) => ({
      bytes: parseSize(node.need('shmSize').text()) ?? node.need('shmSize').expected('a size such as "512m"'),
    }),
  ],
};

/** What a process or a step hands down to those inside it. */
export interface Scope {
  required: Requirements;
  hinted: Requirements;
  types: Node[];
}

export const OUTERMOST: Scope = { required: {}, hinted: {}, types: [] };

/** The nearest requirement wins, and any requirement wins over a hint. */
export function inEffect({ required, hinted }: Scope): Requirements {
  return { ...hinted, ...required };
}

/** The scope inside `node`. `added` are more requirements of its own. */
export function scopeOf(node: Node, outer: Scope, warn: (message: string) => void, added?: Node): Scope {
  // Secrets names the inputs of one process.
  const { Secrets: _, ...required }: Requirements = outer.required;
  const { Secrets: __, ...hinted }: Requirements = outer.hinted;
  const scope = { required, hinted, types: outer.types };
  const read = (entry: Node, isHint: boolean): void => {
    const written = entry.need('class');
    const name = expanded(written.text(), entry.origin.namespaces)
      .replace(KNOWN_PREFIX, '')
      .replace(/^TimeLimit$/, 'ToolTimeLimit');
    if (!Object.hasOwn(READERS, name)) {
      const meant = name.includes(':') ? undefined : nearest(name, Object.keys(READERS));
      const kind = isHint ? 'hint' : 'requirement';
      written.fail(
        `the ${kind} ${quote(written.text())} is not supported${meant ? `; the nearest known one is ${meant}` : ''}`,
        Unsupported,
      );
    }
    const [keys, reader] = READERS[name as keyof Readers];
    const content = reader(entry.allowOnly(['class', ...keys]));
    Object.assign(isHint ? hinted : required, { [name]: { ...content, isHint, place: entry.with(null, name).place } });
    if (name === 'SchemaDefRequirement') scope.types = [...scope.types, ...typesIn(entry)];
  };
  for (const hint of node.get('hints')?.entries('class') ?? []) {
    try {
      read(hint, true);
    } catch (error) {
      // Dropping a hint that we know for a slip in it, such as a Docker image, could change the result.
      if (!(error instanceof Unsupported) && (hint.get('class') || !(error instanceof DataError))) throw error;
      warn(`${error.message} (the hint is ignored)`);
    }
  }
  for (const list of [node.get('requirements'), added])
    for (const entry of list?.entries('class') ?? []) read(entry, false);
  return scope;
}

function typesIn(requirement: Node): Node[] {
  const types = requirement.need('types').items();
  for (const type of types) type.need('name');
  return types;
}

function readDocker(node: Node): RequirementKinds['DockerRequirement'] {
  const [pulled, named, outdir] = ['dockerPull', 'dockerImageId', 'dockerOutputDirectory'].map((key) => node.get(key));
  const image = (pulled ?? named)?.text();
  for (const key of image ? [] : IMAGE_RECIPES)
    node
      .get(key)
      ?.fail(
        'images are not built or loaded here; make the image, and name it in dockerPull or dockerImageId',
        Unsupported,
      );
  if (image !== undefined && !/^\w[\w.:/@-]*$/.test(image)) (pulled ?? named)?.expected("an image's name");
  if (outdir && (!outdir.text().startsWith('/') || posix.resolve(outdir.text()) === '/'))
    outdir.expected('an absolute path below /');
  return { image, outdir: outdir && posix.resolve(outdir.text()) };
}

function readWorkDirItem(node: Node): WorkDirItem[] {
  if (node.value === null) return [];
  if (typeof node.value !== 'object') return [{ expression: expressionOf(node) }];
  if (!node.isMap || node.get('class')) return [{ files: dataOf(node), place: node.place }];
  const entryname = node.allowOnly(['entry', 'entryname', 'writable']).get('entryname');
  return [
    {
      entry: expressionOf(node.need('entry')),
      entryname: entryname && expressionOf(entryname),
      writable: !!node.get('writable')?.flag(),
    },
  ];
}

function readVariable(node: Node): RequirementKinds['EnvVarRequirement']['variables'][0] {
  const name = node.allowOnly(['envName', 'envValue']).need('envName');
  return [
    /^[^=\0]+$/.test(name.text()) ? name.text() : name.expected("a variable's name"),
    expressionOf(node.need('envValue')),
  ];
}

function amountOf(node: Node): ReturnType<typeof constantOr> {
  if (typeof node.value === 'number' && node.value < 0) node.expected('a number that is not negative');
  if (typeof node.value === 'number' && !Number.isInteger(node.value)) since('v1.2', node, 'a fraction');
  return typeof node.value === 'string' && /^\d+$/.test(node.value)
    ? expressionOf(node, Number(node.value))
    : constantOr('number', node);
}

function readResources(node: Node): RequirementKinds['ResourceRequirement'] {
  return Object.fromEntries(RESOURCE_KEYS.filter((key) => node.get(key)).map((key) => [key, amountOf(node.need(key))]));
}

function readCuda(node: Node): RequirementKinds['CUDARequirement'] {
  const count = node.get('cudaDeviceCountMin') ?? node.get('cudaDeviceCount') ?? node.get('cudaDeviceCountMax');
  const lowest = (key: string): string | undefined =>
    node
      .get(key)
      ?.items()
      .map((each) => (/^\d+(\.\d+)?$/.test(each.text()) ? each.text() : each.expected('a version such as "11.4"')))
      .sort((a, b) => Number(a) - Number(b))[0];
  return {
    count: count && amountOf(count),
    version: lowest('cudaVersionMin'),
    capability: lowest('cudaComputeCapability'),
  };
}
