import { posix } from 'node:path';
import { z } from 'zod';
import { count, filled, keyed, number, scalar, seconds, size } from './schema-parts.js';

/** Linux's capabilities, as Docker names them. */
const CAPABILITIES = `ALL AUDIT_CONTROL AUDIT_READ AUDIT_WRITE BLOCK_SUSPEND BPF CHECKPOINT_RESTORE CHOWN DAC_OVERRIDE
  DAC_READ_SEARCH FOWNER FSETID IPC_LOCK IPC_OWNER KILL LEASE LINUX_IMMUTABLE MAC_ADMIN MAC_OVERRIDE MKNOD NET_ADMIN
  NET_BIND_SERVICE NET_BROADCAST NET_RAW PERFMON SETFCAP SETGID SETPCAP SETUID SYS_ADMIN SYS_BOOT SYS_CHROOT SYS_MODULE
  SYS_NICE SYS_PACCT SYS_PTRACE SYS_RAWIO SYS_RESOURCE SYS_TIME SYS_TTY_CONFIG SYSLOG WAKE_ALARM`.split(/\s+/);

/** A dataset's or a secret's. It may become the name of a file. */
const name = z.string().regex(/^\w[\w.-]*$/, 'expected a name of letters, digits and "_.-"');

export const secretReference = z.strictObject({ secret: name });

export const environmentSchema = keyed(
  z.string().regex(/^[^=\0]+$/, 'expected a variable name'),
  z.union([scalar, secretReference], 'expected a string, number or boolean, or {"secret": "NAME"}'),
  'expected an object of variables',
);

const mountTarget = filled
  .regex(/^\//, 'expected an absolute path in the container, such as "/dem"')
  .transform((path) => posix.resolve(path))
  .refine(
    (path) => !/^\/($|(dev|proc|sys|\.dockwps)(\/|$))/.test(path),
    'expected a path other than /, /dev, /proc, /sys',
  );

const mountSource = z.union(
  [
    filled.transform((path) => ({ path })),
    z.strictObject({ path: filled, version: scalar.optional() }),
    z.strictObject({ dataset: name, version: scalar.optional() }),
  ],
  'expected a path such as "./dem", or {"dataset": "NAME"}',
);

export const mountsSchema = keyed(mountTarget, mountSource, 'expected an object such as {"/dem": "./dem"}');

export const capabilitiesSchema = z.array(
  z
    .string()
    .transform((written) => written.toUpperCase().replace(/^CAP_/, ''))
    .refine((each) => CAPABILITIES.includes(each), 'expected a Linux capability such as "CHOWN"'),
);

export const platformSchema = z.string().regex(/^linux\/\w+(\/\w+)?$/, 'expected a platform such as "linux/amd64"');

export const limitsSchema = z.object({
  memory: size.pipe(z.number().min(6 * 1024 * 1024, 'expected at least "6m", the least that Docker takes')).optional(),
  cpus: number(z.number().min(0.01)).optional(),
  pids: count.optional(),
  timeout: seconds.optional(),
  output: size.optional(),
  shm: size.optional(),
  gpus: z.union([z.literal('all'), number(z.int().nonnegative())], 'expected a number of GPUs, or "all"').optional(),
});
