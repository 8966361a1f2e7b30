import type { ContainerImplementation } from '../../process/definition.js';
import { WINDOWS_LINE_ENDS } from '../../runtime/failures.js';

type Hint = [sign: RegExp, applies: (implementation: ContainerImplementation) => unknown, text: string];

const isSealed = ({ pool }: ContainerImplementation): boolean => pool.mode === 'sealed';

/** Programs often print these and go on, so they count after a success too. */
export const SEALED_HINTS: Hint[] = [
  [
    /Read-only file system|EROFS/i,
    isSealed,
    'The container is sealed: the program can write only to its working directory, the folders of its paths, /tmp, /var/tmp and HOME. If it must write elsewhere, set pool.mode to "fresh".',
  ],
  [
    /cross-device link|EXDEV/i,
    isSealed,
    'The container is sealed: a file cannot be renamed from one writable folder to another, such as from /tmp to the working directory. Copy it instead, or set pool.mode to "fresh".',
  ],
];

/** What programs print when the definition or the image is at fault, and what to do about it. */
const HINTS: Hint[] = [
  [
    /(\r|\\r|\^M)['’"]?: (not found|command not found|No such file|bad interpreter)|Illegal option -\r/,
    () => true,
    `A script seems to have ${WINDOWS_LINE_ENDS}`,
  ],
  [
    /(cannot change|changing|preserve) ownership|chown\b.*not permitted/i,
    ({ capabilities }) => !capabilities?.includes('CHOWN'),
    'In the container even root may not give files away. Use "tar --no-same-owner", or add "capabilities": ["CHOWN", "DAC_OVERRIDE", "FOWNER"] to the definition.',
  ],
  ...SEALED_HINTS,
  [
    /Read-only file system/i,
    ({ mounts }) => mounts,
    'Mounts are read-only. The program can write to its working directory.',
  ],
  [
    /Network is unreachable|failure in name resolution|Could not resolve host|bad address '/i,
    ({ network }) => !network,
    'The container has no network unless the definition has "network": true.',
  ],
  [
    /(\/dev\/shm|shared memory).*(No space|insufficient|unable)|insufficient shared memory/i,
    ({ limits }) => !limits.shm,
    'The container has 64 MiB of shared memory unless the definition sets limits.shm.',
  ],
];

export function hintsFor(printed: string, implementation: ContainerImplementation, hints = HINTS): string[] {
  return hints.filter(([sign, applies]) => applies(implementation) && sign.test(printed)).map(([, , text]) => text);
}
