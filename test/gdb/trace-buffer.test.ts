import { expect, test } from 'vitest';
import { TraceBuffer } from '../../src/gdb/trace/buffer.ts';
import { FrameBuilder, TraceFrame } from '../../src/gdb/trace/frame.ts';

/** 19 bytes. */
function frameOf(value: number) {
  const builder = new FrameBuilder();
  builder.addVariable(1, BigInt(value));
  return builder.finish(7);
}

function values(buffer: TraceBuffer) {
  return Array.from({ length: buffer.count }, (_, i) =>
    new TraceFrame(0, buffer.frame(i), 0).variables.get(1),
  );
}

test('a linear buffer refuses what does not fit', () => {
  const buffer = new TraceBuffer(60);
  expect([1, 2, 3, 4].map((n) => buffer.add(frameOf(n), n))).toEqual([true, true, true, false]);
  expect(values(buffer)).toEqual([1n, 2n, 3n]);
  expect(buffer.free).toBe(3);
});

test('a circular buffer keeps the newest frames, lap after lap', () => {
  const buffer = new TraceBuffer(60);
  buffer.circular = true;
  for (let n = 1; n <= 100; n++) buffer.add(frameOf(n), 2 * n);
  expect(values(buffer)).toEqual([98n, 99n, 100n]);
  expect([buffer.created, buffer.pcOf(0), buffer.tracepointOf(2)]).toEqual([100, 196, 7]);
  expect(buffer.contents).toEqual(Buffer.concat([98, 99, 100].map(frameOf)));
});

test('memory beyond the 16-bit length of a block is split', () => {
  const builder = new FrameBuilder();
  builder.addMemory(0x1000, Buffer.alloc(0x10001, 9));
  const frame = new TraceFrame(0, builder.finish(1), 0);
  expect(frame.ranges).toEqual([
    { address: 0x1000, length: 0xffff },
    { address: 0x10fff, length: 2 },
  ]);
  expect(frame.peek(0x11000, 8)).toEqual(Buffer.of(9));
  expect(frame.peek(0x11001, 1)).toBeUndefined();
});
