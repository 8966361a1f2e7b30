import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import pg from 'pg';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { deferred, withTimeout } from '../../common/promises.js';
import { retry } from '../../common/retry.js';
import { ENDED_CHANNEL } from './postgres-store.js';

const DESCRIBED_CHANNEL = 'dockwps_described';
const DEPLOYED_CHANNEL = 'dockwps_deployed';
const RECONNECT_MS = 500;
/** With these, the database drops the session of a machine that has vanished within half a minute. */
const KEEPALIVE =
  'SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3; SET tcp_user_timeout = 30000';

interface Events {
  ended: [id: string, status: string];
  described: [process: string];
  deployed: [];
  /** Jobs may have ended unannounced while the connection was down. */
  connected: [];
}

/** A node's standing connection. It hears of jobs that end, and its name shows the others that the node lives. */
export class Session extends EventEmitter<Events> {
  readonly name: string;
  private readonly firstConnection = deferred();
  private client?: pg.Client;
  private wasUp = true;
  private closed = false;

  constructor(
    private readonly config: pg.ClientConfig,
    private readonly log: Logger,
    nodeName: string = randomUUID(),
  ) {
    super();
    this.name = `dockwps ${nodeName}`;
  }

  open(): Promise<void> {
    void retry(() => this.listen(), { pauseMs: RECONNECT_MS, unref: true });
    return this.firstConnection.promise;
  }

  /** Every node hears it, this one too. It is only a hint, so it may be lost. */
  announceDescribed(process: string): void {
    this.notify(DESCRIBED_CHANNEL, process);
  }

  announceDeployed(): void {
    this.notify(DEPLOYED_CHANNEL, '');
  }

  async close(): Promise<void> {
    this.closed = true;
    await withTimeout(RECONNECT_MS, this.client?.end() ?? Promise.resolve());
  }

  private notify(channel: string, payload: string): void {
    if (this.wasUp) this.client?.query('SELECT pg_notify($1, $2)', [channel, payload]).catch(() => {});
  }

  /** Connects, and throws when the connection is lost. */
  private async listen(): Promise<void> {
    if (this.closed) return;
    const lost = deferred();
    const client = new pg.Client(this.config)
      .on('error', lost.reject)
      .on('end', () => lost.reject(new Error('the connection ended')));
    client.on('notification', ({ channel, payload = '' }) => {
      if (channel === DESCRIBED_CHANNEL) this.emit('described', payload);
      else if (channel === DEPLOYED_CHANNEL) this.emit('deployed');
      else this.emit('ended', ...(payload.split(' ') as [string, string]));
    });
    this.client = client;
    try {
      await client.connect();
      await client.query(
        `${KEEPALIVE}; SET application_name = '${this.name}'; LISTEN ${ENDED_CHANNEL}; LISTEN ${DESCRIBED_CHANNEL}; LISTEN ${DEPLOYED_CHANNEL}`,
      );
      if (!this.wasUp) this.log.info('the database is back');
      this.wasUp = true;
      this.firstConnection.resolve();
      this.emit('connected');
      await lost.promise;
    } catch (error) {
      if (this.wasUp && !this.closed) this.log.warn('the database is away', { reason: messageOf(error) });
      this.wasUp = false;
      client.end().catch(() => {});
      throw error;
    }
  }
}
