import { ImageBuilding, Unavailable } from '../../common/errors.js';
import type { ContainerPlan } from '../../runtime/invocation.js';
import type { ResolvedImage, Runtime } from '../../runtime/runtime.js';
import type { CommandLineTool } from '../model.js';
import { type ImageSettings, imageOf } from './images.js';
import { constantDemands, type Grant, grantFor, type ResourceSettings } from './resources.js';

/** Expressions can ask for another size of container in each run. */
const SPARE_PLANS = 16;
/** Tools are written for runners that start them as an ordinary user. As root, tar would try to give files away, and fail. */
const NOBODY = '65534:65534';
const POOL = { size: 64, eager: false };

export type ToolSettings = ImageSettings &
  ResourceSettings & { containerPids: number; network: string; maxOutput: number };

export interface ToolServices {
  runtime: Runtime;
  settings: ToolSettings;
  buildOf?(image: string): string | undefined;
}

/** Where a tool's files are in its container. */
export interface Layout {
  outdir: string;
  tmpdir: string;
  /** Each input gets a folder in it. */
  inputs: string;
}

/** A sealed container can write to /tmp and /var/tmp anyway, so these cost it only one more volume. */
export function layoutOf({ requirements }: CommandLineTool, root = ''): Layout {
  const outdir = (!root && requirements.DockerRequirement?.outdir) || '/var/spool/cwl';
  const [tmpdir, inputs] = /^\/tmp(\/|$)/.test(outdir)
    ? ['/var/tmp', '/var/lib/cwl']
    : ['/tmp', /^\/var(\/tmp)?$/.test(outdir) ? '/tmp' : '/var/tmp'];
  return { outdir: root + outdir, tmpdir: root + tmpdir, inputs: root + inputs };
}

export const inputFolder = ({ inputs }: Layout, index: number): string => `${inputs}/input-${index + 1}`;

/** Whether a path that a tool has written down leads into an `inputFolder`. */
export const isInputPath = (path: string): boolean => /^\/(var\/tmp|tmp|var\/lib\/cwl)\/input-\d+\//.test(path);

export interface Needs {
  grant: Grant;
  layout: Layout;
  /** Folders of the image that get files, which a sealed container would have to keep. */
  foreign: string[];
  hasSecrets: boolean;
}

/** The container plans of one package. Its tools share a pool of containers where they need the same. */
export class ToolPlans {
  private readonly plans = new Map<string, ContainerPlan>();

  constructor(
    private readonly title: string,
    private readonly toolCount: number,
    readonly isConfined: boolean,
    readonly services: ToolServices,
  ) {}

  /** Throws unless the tool can run here. A hint that asks for a GPU is dropped where there is none. */
  async checked(tool: CommandLineTool, needs: Needs): Promise<{ plan: ContainerPlan; image: ResolvedImage }> {
    const { runtime, buildOf } = this.services;
    const plan = this.planOf(tool, needs);
    const build = buildOf?.(plan.image);
    if (build) throw new ImageBuilding(plan.image, build);
    try {
      return { plan, image: await runtime.inspect(plan) };
    } catch (error) {
      const cuda = tool.requirements.CUDARequirement;
      if (!cuda || !(error instanceof Unavailable) || error.key !== 'limits.gpus') throw error;
      if (cuda.isHint) return this.checked(tool, { ...needs, grant: { ...needs.grant, gpus: undefined } });
      throw new Unavailable(cuda.place, error.message.replace('limits.gpus', cuda.place), error.detail);
    }
  }

  /** As `checked`, for a run whose inputs are not known. */
  likely(tool: CommandLineTool, hasSecrets: boolean): ReturnType<ToolPlans['checked']> {
    const grant = grantFor(tool, constantDemands(tool), this.services.settings, this.isConfined);
    return this.checked(tool, { grant, layout: layoutOf(tool), foreign: [], hasSecrets });
  }

  forget(): void {
    for (const plan of this.plans.values()) this.services.runtime.forget(plan);
    this.plans.clear();
  }

  /** Names are used again, since each is a label of the metrics. */
  private freeName(): string {
    const taken = new Set([...this.plans.values()].map(({ name }) => name));
    let name = this.title;
    for (let count = 2; taken.has(name); count++) name = `${this.title} #${count}`;
    return name;
  }

  private planOf(tool: CommandLineTool, { grant, layout, foreign, hasSecrets }: Needs): ContainerPlan {
    const { runtime, settings } = this.services;
    const { CUDARequirement: cuda, ShmSize, DockerRequirement } = tool.requirements;
    const { outdir, tmpdir, inputs } = layout;
    const keys: Omit<ContainerPlan, 'name'> = {
      image: runtime.rootFor ? (DockerRequirement?.image ?? '') : imageOf(tool, settings),
      workingDirectory: outdir,
      insteadOfRoot: NOBODY,
      environment: {
        HOME: outdir,
        TMPDIR: tmpdir,
        // NVIDIA's Container Toolkit refuses to start a container on less.
        ...(grant.gpus && cuda?.version && { NVIDIA_REQUIRE_CUDA: `cuda>=${cuda.version}` }),
        ...(grant.gpus && cuda?.capability && { NVIDIA_REQUIRE_ARCH: `arch>=${cuda.capability}` }),
      },
      hasSecretArguments: hasSecrets,
      network: grant.hasNetwork ? settings.network : undefined,
      memory: grant.memory,
      memorySetBy: 'ResourceRequirement, --container-memory',
      cpus: grant.cpus,
      pids: settings.containerPids,
      shm: ShmSize && Math.min(ShmSize.bytes, grant.memory),
      gpus: grant.gpus || undefined,
      folders: [tmpdir, inputs, ...foreign].map((path) => ({ path, create: true })),
      declared: [],
      pool: foreign.length ? { ...POOL, mode: 'fresh', prestart: 0 } : { ...POOL, mode: 'sealed', prestart: 1 },
    };
    const key = JSON.stringify(keys);
    const plan = this.plans.get(key) ?? { ...keys, name: this.freeName() };
    this.plans.delete(key);
    this.plans.set(key, plan);
    for (const [oldest, other] of [...this.plans].slice(0, -this.toolCount - SPARE_PLANS)) {
      this.plans.delete(oldest);
      runtime.forget(other);
    }
    return plan;
  }
}
