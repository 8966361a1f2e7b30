import type { IncomingMessage } from 'node:http';
import { posix } from 'node:path';
import type { Duplex, Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type Docker from 'dockerode';
import { ServiceError } from '../../../common/errors.js';
import { containerLost } from '../../failures.js';
import { type Engine, statusOf } from './engine.js';

const EVENT_DELAY_SECONDS = 0.2;
const SETTLE_MS = 60_000;
const GO_MODE_LINK = 2 ** 27;

export interface PathInfo {
  /** As Go's os.FileMode. */
  mode: number;
  linkTarget: string;
}

/** One container on the engine. */
export class Container {
  /** The name, until the engine has given an id. */
  private id: string;
  /** Why we killed it, which its exit value cannot tell. */
  killReason?: Error;
  /** The names of the volumes that are to go with it. */
  readonly ownVolumes: string[] = [];
  private readonly sockets: Duplex[] = [];
  private volumes?: Promise<string[]>;

  constructor(
    private readonly engine: Engine,
    readonly name: string,
  ) {
    this.id = name;
  }

  /** Without `_query` and `_body`, dockerode copies the whole spec, users' values included, into the URL. */
  async create(spec: Docker.ContainerCreateOptions): Promise<void> {
    const options = { _query: { name: this.name }, _body: spec };
    const created = await this.engine.call((docker, abortSignal) =>
      docker.createContainer({ ...options, abortSignal }),
    );
    this.id = created.id;
  }

  async rename(suffix: string): Promise<void> {
    await this.engine.call((docker) => docker.getContainer(this.id).rename({ name: this.name + suffix }));
  }

  /** dockerode's attach sends its options as a body, which can reach the program's stdin. An empty `file` stops that. */
  async attach(streams: { stdin?: true; stdout?: true; stderr?: true }): Promise<Duplex> {
    // Podman sends a stream that is not named.
    const options = { stream: true, stdin: false, stdout: false, stderr: false, ...streams };
    // The request is never ended, so after a refusal its connection would stay open.
    const refusal = new AbortController();
    const request = { options, file: Buffer.alloc(0), hijack: true, openStdin: true, abortSignal: refusal.signal };
    const socket = await this.engine
      .call(({ modem }) => this.post(modem, 'attach?', request))
      .catch((error: unknown) => {
        refusal.abort();
        throw error;
      });
    this.sockets.push(socket);
    // Readers see the socket's errors; without a listener, one between reads would end the server.
    return socket.on('error', () => {});
  }

  async start(): Promise<void> {
    await this.engine.call((docker, abortSignal) => docker.getContainer(this.id).start({ abortSignal }));
  }

  async wait(abortSignal?: AbortSignal): Promise<number> {
    return (await this.jsonOf<{ StatusCode: number }>('wait', { abortSignal })).StatusCode;
  }

  async state(): Promise<Docker.ContainerInspectInfo['State']> {
    return (await this.inspect()).State;
  }

  /** Podman unmounts a container a moment after it has stopped, and a file that is being read just then seems absent. */
  async settledState(): Promise<Docker.ContainerInspectInfo['State']> {
    for (const deadline = Date.now() + SETTLE_MS; Date.now() < deadline; await sleep(20)) {
      const state = await this.state();
      if (state.Status !== 'stopped') return state;
    }
    throw new ServiceError(
      'interrupted',
      'The engine did not clean up after the program, so its outputs cannot be read.',
    );
  }

  /** The bytes that it has written. */
  async size(): Promise<number> {
    return (await this.inspect({ size: true })).SizeRw ?? 0;
  }

  /** Which of the events `kill` and `oom` the engine recorded for a container that has ended. */
  async fatalEvents({ StartedAt, FinishedAt }: Docker.ContainerInspectInfo['State']): Promise<string[]> {
    const events = await this.engine.call((docker, abortSignal) =>
      docker.getEvents({
        since: Date.parse(StartedAt) / 1000 - 1,
        until: Date.parse(FinishedAt) / 1000 + EVENT_DELAY_SECONDS,
        filters: { container: [this.id], event: ['kill', 'oom'] },
        abortSignal,
      }),
    );
    const lines = (await text(events)).split('\n').filter(Boolean);
    return lines.map((line) => JSON.parse(line).Action);
  }

  async putArchive(tar: Readable, abortSignal?: AbortSignal, path = '/'): Promise<void> {
    // Podman would give every entry to the container's user.
    await this.untimed((container) => container.putArchive(tar, { path, copyUIDGID: false, abortSignal }));
  }

  async getArchive(given: string, abortSignal?: AbortSignal): Promise<Readable | undefined> {
    const path = await this.literal(given);
    return this.ifPathExists((container) => container.getArchive({ path, abortSignal }) as Promise<Readable>);
  }

  export(): Promise<Readable> {
    return this.untimed((container) => container.export() as Promise<Readable>);
  }

  /** Podman names the container's user as the owner of all that it sends. */
  async tellsOwners(): Promise<boolean> {
    return !(await this.isOnPodman());
  }

  /** The volumes that an archive of a folder above them does not reach, which on Podman is all of them. */
  async volumesApart(): Promise<string[]> {
    if (!(await this.isOnPodman())) return [];
    this.volumes ??= this.inspect().then(({ Mounts }) =>
      Mounts.filter(({ Type, RW }) => Type === 'volume' && RW).map(({ Destination }) => posix.resolve(Destination)),
    );
    return this.volumes;
  }

  async statPath(given: string): Promise<PathInfo | undefined> {
    const path = await this.literal(given);
    return this.ifPathExists(async (container) => pathInfoOf(await container.infoArchive({ path })));
  }

  /** Where a link leads that the engine would follow by itself. Podman does, and tells even if nothing is there. */
  async followedLink(given: string): Promise<string | undefined> {
    if (!(await this.isOnPodman())) return undefined;
    const options = { path: await this.literal(given) };
    const request = { method: 'HEAD', options, statusCodes: { 200: true, 404: true } };
    const info = await this.ifPathExists(async ({ modem }) =>
      pathInfoOf((await this.post(modem, 'archive?', request)) as unknown as IncomingMessage),
    );
    return info && info.mode & GO_MODE_LINK ? info.linkTarget : undefined;
  }

  async kill(reason: Error): Promise<void> {
    this.killReason = reason;
    await this.untimed((container) => container.kill());
  }

  async remove(): Promise<void> {
    // An attach stream that nobody reads can freeze the engine's kill.
    for (const socket of this.sockets) socket.destroy();
    try {
      await this.engine.call((docker, abortSignal) =>
        docker.getContainer(this.id).remove({ force: true, v: true, abortSignal }),
      );
    } catch (error) {
      if (statusOf(error) !== 404) throw error;
    }
    await Promise.all(this.ownVolumes.map((name) => this.engine.removeVolume(name)));
  }

  private async isOnPodman(): Promise<boolean> {
    return (await this.engine.connect()).product === 'Podman';
  }

  /** Podman takes a path for a glob, and would send a1 for a[1]. */
  private async literal(path: string): Promise<string> {
    return (await this.isOnPodman()) ? path.replace(/[\\*?[]/g, '\\$&') : path;
  }

  private inspect(options = { size: false }): Promise<Docker.ContainerInspectInfo & { SizeRw?: number }> {
    return this.jsonOf('json?', { method: 'GET', options });
  }

  /** dockerode's own calls never settle if the engine goes away between an answer's headers and its end. */
  private jsonOf<T>(action: string, options: object): Promise<T> {
    return this.untimed(async ({ modem }) => json(await this.post(modem, action, options)) as Promise<T>);
  }

  private post(modem: Docker['modem'], action: string, options: object): Promise<Duplex> {
    const request = { path: `/containers/${this.id}/${action}`, method: 'POST', statusCodes: { 200: true } };
    return promisify(modem.dial.bind(modem))({ ...request, isStream: true, ...options }) as Promise<Duplex>;
  }

  private async untimed<T>(action: (container: Docker.Container) => Promise<T>): Promise<T> {
    try {
      return await this.engine.callUntimed((docker) => action(docker.getContainer(this.id)));
    } catch (error) {
      throw statusOf(error) === 404 ? containerLost() : error;
    }
  }

  /** The engine answers 404 for a missing path and a missing container alike; only the message differs. */
  private ifPathExists<T>(action: (container: Docker.Container) => Promise<T>): Promise<T | undefined> {
    return this.untimed((container) =>
      action(container).catch((error: Error) => {
        const noContainer = / - (No such container: |no container with )/.test(error.message);
        if ((statusOf(error) === 404 && !noContainer) || /not a directory/.test(error.message)) return undefined;
        throw error;
      }),
    );
  }
}

function pathInfoOf(response: IncomingMessage): PathInfo | undefined {
  response.resume();
  const header = response.headers['x-docker-container-path-stat'];
  return header ? JSON.parse(Buffer.from(String(header), 'base64').toString()) : undefined;
}
