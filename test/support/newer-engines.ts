import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { isRoot, runAsRoot } from '../../src/setup/host.js';
import { docker, setup } from './images.js';
import { startInTree } from './tree.js';

/** Makes `docker`, `podman` or `rootless-podman` the engine of this test file. Gives the function that removes it. */
export async function useNewerEngine(kind) {
  const usual = await docker();
  const service = await startInTree(kind);
  const socket = join(service.folder, 'state/engine.sock');
  process.env.DOCKER_HOST = `unix://${socket}`;
  await service.once(
    () => existsSync(socket),
    async () => {
      if (!isRoot()) await runAsRoot('chmod', 'a+rw', socket);
      await setup();
      await text(await (await docker()).loadImage(await usual.getImage('dockwps/python').get()));
    },
  );
  return async () => {
    try {
      // A container that is killed with its engine would leave its cgroup.
      const client = await docker();
      for (const { Id } of await client.listContainers({ all: true }))
        await client.getContainer(Id).remove({ force: true });
    } finally {
      await service.remove();
    }
  };
}
