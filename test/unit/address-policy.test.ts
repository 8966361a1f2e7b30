import { expect, test } from 'vitest';
import { AddressPolicy } from '../../src/execution/references/address-policy.js';

// The policy is a pure function: none of these addresses is contacted.
const refusal = (address, allowed = [], host = 'name.example', port = 80) =>
  new AddressPolicy(allowed).refusal(host, port, address);

test.each([
  ['loopback', ['127.0.0.1', '127.9.9.9', '::1', '::ffff:127.0.0.1', '64:ff9b::7f00:1']],
  ['private', ['10.0.0.1', '172.16.0.1', '172.31.255.255', '192.168.1.1', 'fd00::1', '::ffff:a00:1']],
  ['link-local', ['169.254.1.1', 'fe80::1']],
  ['reserved', ['0.0.0.0', '::', '100.64.0.1', '224.0.0.1', '255.255.255.255', '2002:7f00:1::', 'fec0::1']],
  [undefined, ['172.32.0.1', '93.184.216.34', '2606:2800:220:1::1', '64:ff9b::5db8:d822']],
])('%s: %j', (kind, addresses) =>
  expect(addresses.map((address) => refusal(address))).toEqual(addresses.map(() => kind)),
);

test('--allow-host admits a name, an address or a range, on one port if it gives one', () => {
  for (const entry of ['NAME.example', 'name.example:80', '10.1.2.3', '10.1.2.3:80', '10.0.0.0/8'])
    expect(refusal('10.1.2.3', [entry])).toBeUndefined();
  for (const entry of ['example', 'name.example:81', '10.1.2.4', '10.2.0.0/16', 'fd00::/8'])
    expect(refusal('10.1.2.3', [entry])).toBe('private');
  expect([refusal('::1', ['[::1]:80']), refusal('::1', ['::1'])]).toEqual([undefined, undefined]);
});
