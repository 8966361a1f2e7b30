import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { MemoryBlob } from '../../../blob/blob.js';
import { packagePath } from '../../../common/package-root.js';
import type { PinnedPlan } from '../../pinned-plan.js';
import type { RuntimeOptions } from '../../runtime.js';
import { LAUNCHER_FOLDER, LAUNCHER_PATH } from '../container-spec.js';
import type { Containers } from '../containers.js';
import { packArchive, readSmallFile } from '../engine/archive.js';
import type { Engine } from '../engine/engine.js';

export const LAUNCHER_IMAGE = 'dockwps/launcher:latest';

/** Why a plan's containers cannot have a launcher. Its executions then take the cold path. */
export class NoLauncher extends Error {}

/** Where the build puts the launcher for an engine's processor. */
export function compiledLauncher(architecture: string): string {
  return packagePath(`dist/launcher-${architecture.replace('amd64', 'x64')}`);
}

/** Keeps the launcher in a volume, since copying it into each container would cost a third of the throughput. */
export class LauncherVolume {
  private volume?: Promise<string>;
  /** The volume is assumed to be filled until a start fails. */
  private needsCheck = false;

  constructor(
    private readonly engine: Engine,
    private readonly containers: Containers,
    private readonly source: RuntimeOptions['launcher'],
  ) {}

  /** A volume can only be written through a container. Any plan will do, but one plan's fault must not become another's. */
  name(plan: PinnedPlan): Promise<string> {
    if (this.volume) return this.volume.catch(() => this.name(plan));
    this.volume = this.fillVolume({ ...plan, mounts: [] }).catch((error: unknown) => {
      this.invalidate();
      throw error;
    });
    return this.volume;
  }

  /** Call it when the volume may have been pruned. */
  invalidate(): void {
    this.volume = undefined;
    this.needsCheck = true;
  }

  private async fillVolume(plan: PinnedPlan): Promise<string> {
    const binary = await this.binary(plan);
    const name = `dockwps-launcher-${createHash('sha256').update(binary).digest('hex').slice(0, 12)}`;
    if (!this.needsCheck) return name;
    const options = { command: [LAUNCHER_PATH], launcher: { volume: name, writable: true } };
    await this.containers.withUnstarted(plan, options, async (container) => {
      // The marker is written last, so that a copy that was cut off is made again.
      if (await container.statPath(`${LAUNCHER_FOLDER}/complete`)) return;
      const entries = [
        { path: 'launcher', mode: 0o755, content: new MemoryBlob(binary) },
        { path: 'complete', mode: 0o644, content: new MemoryBlob('') },
      ];
      await container.putArchive(packArchive(entries), undefined, LAUNCHER_FOLDER);
    });
    return name;
  }

  /** `auto` prefers the launcher that was compiled with the server to the one in its image. */
  private async binary(plan: PinnedPlan): Promise<Buffer> {
    if (this.source === 'off') throw new NoLauncher('--launcher is off');
    const { architecture } = await this.engine.connect();
    const compiled = this.source === 'auto' && (await readFile(compiledLauncher(architecture)).catch(() => undefined));
    if (compiled) return compiled;

    const image = await this.engine.findImage(LAUNCHER_IMAGE);
    if (!image) throw new NoLauncher('there is no launcher for this engine; run "dockwps images build launcher"');
    const source = { ...plan, imageId: image.id, user: '', imageVolumes: image.volumes };
    const binary = await this.containers.withUnstarted(source, { command: ['/launcher'] }, (container) =>
      readSmallFile(container, '/launcher'),
    );
    if (!binary) throw new NoLauncher(`${LAUNCHER_IMAGE} has no /launcher`);
    return binary;
  }
}
