import { defineConfig } from 'vitest/config';

const withEngine = { globalSetup: 'test/support/images.ts' };
const tier = (name: string, options: object) => ({ extends: true, test: { name, ...options } });

export default defineConfig({
  test: {
    projects: [
      // An engine that cannot be reached, so that a unit test which needs one fails on every machine.
      tier('unit', { include: ['test/{unit,fuzz}/**/*.test.ts'], env: { DOCKER_HOST: 'unix:///nonexistent' } }),
      tier('engine', {
        include: ['test/**/*.test.ts'],
        exclude: ['test/{unit,fuzz,peers}/**'],
        // Most containers that are started ahead would never be used. A test of those passes --max-ready.
        env: { DOCKWPS_MAX_READY: '0' },
        ...withEngine,
      }),
      tier('peers', { include: ['test/peers/**/*.test.ts'], ...withEngine }),
    ],
    reporters: ['default', './test/support/reporter.ts'],
    setupFiles: 'test/support/seed.ts',
    // No test may reach a registry but its own.
    env: { DOCKWPS_PULL: 'never' },
    // Node loads the compiled product as it is, and much faster than Vite does.
    server: { deps: { external: [/\/dist\/app\//] } },
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    expect: { poll: { timeout: 30_000, interval: 50 } },
  },
});
