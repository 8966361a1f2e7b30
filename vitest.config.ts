import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/images.ts',
    setupFiles: 'test/support/seed.ts',
    // No test may reach a registry but its own.
    env: { DOCKWPS_PULL: 'never' },
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    expect: { poll: { timeout: 30_000, interval: 50 } },
  },
});
