import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { INSTANCE_LABEL, Reaper } from '../../src/runtime/docker/engine/reaper.js';

test('a container that the engine will not remove holds up no other leftover, and is reported once', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [containers, volumes, warnings] = [new Set(['stuck', 'other']), new Set(), []];
  let isStuck = true;
  const docker = {
    listContainers: async () =>
      [...containers].map((Id) => ({ Id, Names: [`/${Id}`], Labels: { [INSTANCE_LABEL]: 'mine' } })),
    listVolumes: async () => ({ Volumes: [...volumes].map((Name) => ({ Name })) }),
    getVolume: (name) => ({ remove: async () => volumes.delete(name) }),
    getContainer: (id) => ({
      async remove() {
        if (id === 'stuck' && isStuck) throw Object.assign(new Error('already in progress'), { statusCode: 409 });
        containers.delete(id);
      },
    }),
  };
  const engine = Object.assign(new Engine(), { call: (action) => action(docker) });
  const reaper = new Reaper(engine, 'mine', { info() {}, debug() {}, warn: (_, facts) => warnings.push(facts) });
  const earlier = new Reaper(engine, 'mine');
  volumes.add(earlier.reserveVolume(earlier.reserve()));

  await reaper.sweep();
  expect([[...containers], [...volumes], warnings]).toEqual([['stuck'], [], []]);
  await vi.advanceTimersByTimeAsync(300_000);
  expect(warnings).toEqual([{ name: 'stuck', reason: 'already in progress' }]);
  isStuck = false;
  await vi.advanceTimersByTimeAsync(60_000);
  expect([...containers]).toEqual([]);
});
