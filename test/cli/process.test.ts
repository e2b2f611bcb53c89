import { expect, test, vi } from 'vitest';
import { exitAsSignalled } from '../../src/cli/process.ts';

// Windows has no SIGPIPE.
vi.mock('node:os', () => ({ constants: { signals: { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } } }));

test('a broken pipe gives status 141 on a host that has no such signal', async () => {
  const status = new Promise((resolve) => vi.spyOn(process, 'exit').mockImplementation(resolve as never));
  exitAsSignalled('SIGPIPE');
  expect(await status).toBe(141);
});
