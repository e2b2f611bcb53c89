import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Outlet } from '../../src/gdb/outlet.ts';

test('a reader that is behind holds the target until it has caught up', async () => {
  const holds: Promise<unknown>[] = [];
  const stream = new PassThrough({ highWaterMark: 100 });
  const outlet = new Outlet({ holdUntil: (promise) => void holds.push(promise) }, { stream });
  outlet.write('short');
  outlet.flush();
  expect(holds).toEqual([]);
  outlet.write('x'.repeat(500));
  outlet.flush();
  expect(await Promise.race([holds[0], 'held'])).toBe('held');
  let received = '';
  stream.on('data', (data) => (received += data));
  await holds[0];
  expect(received).toBe(`short${'x'.repeat(500)}`);
});

test('with no reader it keeps about the last mebibyte, in order', () => {
  const outlet = new Outlet({ holdUntil() {} });
  const text = Array.from({ length: 400_000 }, (_, i) => `${i}\n`).join('');
  outlet.write(text);
  let received = '';
  outlet.connect({ stream: new PassThrough(), send: (data) => (received += data) });
  expect(received.length / 2 ** 20).toBeCloseTo(1, 1);
  expect(text.endsWith(received)).toBe(true);
});

test('a terminal that stalls lets the target go, and gets the newest output when it returns', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const [holdUntil, onStall] = [vi.fn(), vi.fn()];
  const stream = new PassThrough({ highWaterMark: 100 });
  const outlet = new Outlet({ holdUntil }, { stream, onStall });
  outlet.write('x'.repeat(500));
  outlet.flush();
  vi.runAllTimers();
  await holdUntil.mock.calls[0][0];
  outlet.write(`${'y'.repeat(3 << 20)}end`);
  expect([holdUntil.mock.calls.length, onStall.mock.calls.length, stream.writableLength]).toEqual([
    1, 1, 500,
  ]);
  let received = '';
  stream.on('data', (data) => (received += data));
  await vi.waitUntil(() => received.endsWith('end'));
  expect(received.length).toBeLessThan(2 << 20);
});

test("a message does not begin in the middle of the firmware's line", () => {
  let received = '';
  const outlet = new Outlet(
    { holdUntil() {} },
    { stream: new PassThrough(), send: (data) => (received += data) },
  );
  outlet.write('half');
  outlet.writeLine('One.');
  outlet.writeLine('Two.');
  outlet.flush();
  expect(received).toBe('half\nOne.\nTwo.\n');
});
