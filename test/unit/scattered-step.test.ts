import { expect, test } from 'vitest';
import { scatteredStep } from '../../src/protocols/ogcapi/scattered-step.js';

const jobsOf = (count, statuses) =>
  statuses.map((status, index) => ({ id: `j${index}`, status, step: { index, count }, created: 1, messages: [] }));

test.each([
  [['accepted', 'accepted'], 'running', false, 'accepted', { accepted: 2, waiting: 1 }],
  [['succeeded', 'succeeded'], 'running', false, 'running', { successful: 2, waiting: 1 }],
  [['succeeded', 'succeeded'], 'running', true, 'successful', { successful: 2, skipped: 1 }],
  [['succeeded', 'succeeded'], 'failed', false, 'dismissed', { successful: 2, skipped: 1 }],
  [['succeeded', 'succeeded', 'succeeded'], 'failed', false, 'successful', { successful: 3 }],
  [['succeeded', 'dismissed', 'succeeded'], 'failed', false, 'dismissed', { successful: 2, dismissed: 1 }],
  [['running', 'failed', 'succeeded'], 'failed', false, 'failed', { failed: 1, running: 1, successful: 1 }],
])('of three values, %s in a workflow that is %s', (statuses, parent, hasEnded, status, counts) => {
  const entry = scatteredStep(jobsOf(3, statuses), { status: parent }, hasEnded);
  expect([entry.status, entry.scatter.counts]).toEqual([status, counts]);
});

test('the entry of 10,000 jobs is small, and leads to the one that failed', () => {
  const jobs = jobsOf(10_000, [...Array(9999).fill('succeeded'), 'failed']);
  const entry = scatteredStep(
    jobs.map((job) => ({ ...job, messages: [job.id] })),
    { status: 'failed' },
    false,
  );
  expect(JSON.stringify(entry).length).toBeLessThan(3000);
  expect(entry.scatter.jobs[0]).toEqual({ index: 9999, jobID: 'j9999', status: 'failed' });
});
