import { availableParallelism } from 'node:os';
import { ServiceError } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { type Context, type Evaluator, faultAt } from '../expressions/evaluator.js';
import { shown } from '../json.js';
import { type CommandLineTool, type Expression, type Process, RESOURCES, type Resource } from '../model.js';
import type { Fields } from '../values.js';

const MIB = 1024 * 1024;
/** Less would not hold the launcher and a small program. */
const LEAST_MEMORY = 64 * MIB;
/** As long as a timer can wait. */
const NO_TIME_LIMIT = 2_000_000;
const DEFAULTS: Record<Resource, number> = { cores: 1, ram: 256, tmpdir: 1024, outdir: 1024 };
/** v1.0 names no defaults, and its tools are written for those of cwltool. */
const OLD_DEFAULTS = { ...DEFAULTS, ram: 1024 };

export interface ResourceSettings {
  timeout: number;
  containerMemory: number;
  containerDisk: number;
  allowNetwork: boolean;
}

/** The numbers and flags of a tool's requirements, once their expressions are evaluated. */
export type Demands = Partial<Record<`${Resource}${'Min' | 'Max'}` | 'seconds' | 'gpus', number>> & {
  network?: boolean;
};

export interface Grant {
  memory: number;
  cpus?: number;
  gpus?: number;
  hasNetwork: boolean;
  seconds: number;
  /** For `runtime` in expressions. */
  reserved: Fields;
  /** Where it is less than what was asked for. */
  notes: string[];
}

function expressionsOf({ requirements }: Process): [keyof Demands, Expression][] {
  const { isHint: _, place: __, ...amounts } = requirements.ResourceRequirement ?? {};
  const all = {
    ...amounts,
    seconds: requirements.ToolTimeLimit?.seconds,
    gpus: requirements.CUDARequirement?.count,
    network: requirements.NetworkAccess?.isWanted,
  };
  return Object.entries(all).filter((pair): pair is [keyof Demands, Expression] => !!pair[1]);
}

/** Those that need no inputs. */
export function constantDemands(tool: Process): Demands {
  return Object.fromEntries(
    expressionsOf(tool).flatMap(([key, { written }]) => (typeof written === 'string' ? [] : [[key, written]])),
  );
}

export async function demandsOf(tool: CommandLineTool, context: Context, evaluator: Evaluator): Promise<Demands> {
  const demands: Demands = {};
  for (const [key, expression] of expressionsOf(tool)) {
    if (key === 'network') demands.network = await evaluator.flag(expression, context);
    else {
      const value = await evaluator.value(expression, context);
      if (value !== null && (typeof value !== 'number' || value < 0))
        throw faultAt(expression, `expected a number that is not negative, found ${shown(value)}`);
      demands[key] = value ?? undefined;
    }
  }
  return demands;
}

/** v1.0 has no NetworkAccess, and its tools count on a network. */
export function wantsNetwork(tool: CommandLineTool, { network }: Demands): boolean {
  return network ?? (tool.requirements.NetworkAccess ? true : tool.version === 'v1.0');
}

/** The numbers of `runtime`. */
export function reservedFor({ version }: Process, demands: Demands, memory = Number.POSITIVE_INFINITY): Fields {
  const defaults = version === 'v1.0' ? OLD_DEFAULTS : DEFAULTS;
  const whole = (name: Resource): number => Math.max(1, Math.ceil(leastOf(name, demands) ?? defaults[name]));
  return {
    cores: whole('cores'),
    ram: Math.min(whole('ram'), Math.ceil(memory / MIB)),
    tmpdirSize: whole('tmpdir'),
    outdirSize: whole('outdir'),
  };
}

const leastOf = (name: Resource, demands: Demands): number | undefined =>
  demands[`${name}Min`] ?? demands[`${name}Max`];

/** What the tool gets. A package that `isConfined` gets no more than the operator's settings. Throws if that is too little. */
export function grantFor(
  tool: CommandLineTool,
  demands: Demands,
  settings: ResourceSettings,
  isConfined: boolean,
): Grant {
  const { ResourceRequirement: asked, CUDARequirement, NetworkAccess } = tool.requirements;
  const notes: string[] = [];
  const lacks = (what: string): void => {
    const message = `${asked?.place}: the tool asks for ${what}.`;
    if (!asked?.isHint) throw new ServiceError('processUnavailable', message);
    notes.push(message);
  };
  for (const name of RESOURCES)
    if (asked && (leastOf(name, demands) ?? 0) > (demands[`${name}Max`] ?? Number.POSITIVE_INFINITY))
      throw faultAt(asked, `${name}Max is less than ${name}Min`);

  const { containerMemory, containerDisk, timeout } = settings;
  const { ramMin = 0, ramMax, coresMax, tmpdirMin = 0, outdirMin = 0, seconds = timeout } = demands;
  if (isConfined && ramMin * MIB > containerMemory)
    lacks(`${formatSize(ramMin * MIB)} of memory, and may have ${formatSize(containerMemory)} (--container-memory)`);
  if ((tmpdirMin + outdirMin) * MIB > containerDisk)
    lacks(
      `${formatSize((tmpdirMin + outdirMin) * MIB)} of disk, and may have ${formatSize(containerDisk)} (--container-disk)`,
    );
  const wantedMemory = ramMax
    ? Math.max(LEAST_MEMORY, Math.ceil(ramMax) * MIB)
    : Math.max(containerMemory, Math.ceil(ramMin) * MIB);
  const memory = isConfined ? Math.min(wantedMemory, containerMemory) : wantedMemory;
  const hasNetwork = wantsNetwork(tool, demands) && (!isConfined || settings.allowNetwork);
  if (NetworkAccess && wantsNetwork(tool, demands) && !hasNetwork)
    notes.push(
      `${NetworkAccess.place}: the tool runs without a network, since a deployed package gets one only with --allow-network.`,
    );
  return {
    memory,
    // The engine refuses a limit above the cores that it has.
    cpus: coresMax && coresMax < availableParallelism() ? Math.max(0.01, coresMax) : undefined,
    gpus: CUDARequirement && Math.ceil(demands.gpus ?? 1),
    hasNetwork,
    seconds: Math.min(seconds || NO_TIME_LIMIT, isConfined ? timeout : NO_TIME_LIMIT),
    reserved: reservedFor(tool, demands, memory),
    notes,
  };
}
