import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The forms in which a secret could lie about. Base64 depends on where in a text it starts. */
export function formsOf(secret) {
  const base64 = [0, 1, 2].map((shift) =>
    Buffer.from('x'.repeat(shift) + secret)
      .toString('base64')
      .slice(4, -4),
  );
  // The letters at its end are the same in every escaped form.
  return [secret, encodeURIComponent(secret), /\w{8,}$/.exec(secret)[0], ...base64];
}

export function holds(content, secret) {
  return formsOf(secret).some((form) => content.includes(form));
}

/** The files under a folder that hold the secret. */
export function filesHolding(folder, secret) {
  return readdirSync(folder, { recursive: true }).filter(
    (name) =>
      statSync(join(folder, name), { throwIfNoEntry: false })?.isFile() &&
      holds(readFileSync(join(folder, name)), secret),
  );
}
