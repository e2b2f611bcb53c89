import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { Debugger } from '../../src/debug/index.ts';
import { UserError } from '../../src/errors.ts';
import { smallBoard, stateOf } from '../debug/support.ts';
import { scratchFolder } from '../support/server.ts';
import { fuzzOptions } from '../support/fuzz.ts';

const GOOD = readFileSync(new URL('../debug/version-1.snapshot', import.meta.url));
const HEADER = 20;

/** Gives whether a file was taken. One that is not must raise a UserError and change nothing. */
function opener(device?: string) {
  const path = join(scratchFolder(), 'state');
  const target = new Debugger(smallBoard());
  if (device) target.attach({ name: device });
  return (file: Uint8Array) => {
    writeFileSync(path, file);
    const before = stateOf(target);
    const restore = vi.spyOn(target.chip, 'restore').mockClear();
    try {
      target.restoreSnapshot(path);
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
      expect(stateOf(target)).toEqual(before);
      expect(restore).not.toHaveBeenCalled();
      return false;
    }
    return true;
  };
}

test('a file with any byte changed, or cut anywhere, is refused', () => {
  const open = opener();
  const place = fc.nat(GOOD.length - 1);
  const spoilt = fc.oneof(
    place.map((length) => GOOD.subarray(0, length)),
    fc
      .tuple(place, fc.integer({ min: 1, max: 255 }))
      .map(([at, flip]) => GOOD.map((byte, n) => (n === at ? byte ^ flip : byte))),
  );
  expect(open(GOOD)).toBe(true);
  fc.assert(
    fc.property(spoilt, (file) => !open(file)),
    fuzzOptions(200),
  );
});

const memoryAt = HEADER + GOOD.readUInt32BE(12);
const text = inflateSync(GOOD.subarray(HEADER, memoryAt)).toString();

/** The good file with another description, and a checksum to match. */
function reseal(description: unknown) {
  const packed = deflateSync(JSON.stringify(description));
  const body = Buffer.concat([GOOD.subarray(0, HEADER), packed, GOOD.subarray(memoryAt, -32)]);
  body.writeUInt32BE(packed.length, 12);
  return Buffer.concat([body, createHash('sha256').update(body).digest()]);
}

const READ = { address: 0, size: 2, fc: 5 };
const DONE = { ok: true, value: 0, clocks: 3 };
const request = (...transfers: unknown[]) => ({ device: 0, transfers });

test.each([
  ['serial.channels.0.receiver.fifo', [65], [['A'], [null], [0.5], [1, 2, 3, 4, 5]]],
  ['devices', [0.5], [['soon'], [{}], [1, 2]]],
  ['view', [[0, 16]], [[], [[0]], [['a', 'b']], [7], [null, null]]],
  ['cpu.prefetched', { address: 0, words: [0x4e71], clocks: 3 }, [{ address: 0, words: ['nop'], clocks: 3 }]],
  ['cpu.continuation', { kind: 'opcode', word: 0x4e71 }, [{ kind: 'opcode' }, { kind: 'other', word: 0 }]],
  ['serial.own.ctsSettlesAt', [null, 1], [[1], [1, 1, 1]]],
  ['pins.0', 1, [2]],
  ['sim40.own.PITR', 1, [null]],
  [
    'arbiter',
    { requests: [request(READ, { ...READ, value: 1 })], results: [DONE] },
    [
      ...[
        7,
        request(),
        request({ ...READ, size: 3 }),
        request({ ...READ, value: 'x' }),
        { ...request(READ), device: 1 },
      ].map((bad) => ({ requests: [bad], results: [] })),
      { requests: [request(READ, READ)], results: ['done'] },
      { requests: [request(READ)], results: [DONE] },
      { requests: [], results: [DONE] },
    ],
  ],
])('what %s holds is checked, though a new chip is no example of it', (path, sound, rubbish) => {
  const open = opener('lamp');
  const fileWith = (value: unknown) => {
    const description = JSON.parse(text);
    description.board.devices = ['lamp'];
    const names = path.split('.');
    names.slice(0, -1).reduce((at, name) => at[name], description.state)[names.at(-1)!] = value;
    return reseal(description);
  };
  expect(rubbish.filter((value) => open(fileWith(value)))).toEqual([]);
  expect(open(fileWith(sound))).toBe(true);
});

test('a state with a part missing or of another type is refused, though its checksum is right', () => {
  const open = opener();
  const model = JSON.parse(JSON.stringify(buildChip(smallBoard()).save()));
  /** The parts that every state has. */
  const paths = (node: object): string[][] =>
    Object.entries(node)
      .filter(([key, child]) => child !== null || !(key === '0' && node === model.view))
      .flatMap(([key, child]) => [
        [key],
        ...(child instanceof Object ? paths(child).map((path) => [key, ...path]) : []),
      ]);
  const parts = paths(model);

  const edits = fc.property(fc.constantFrom(...parts), fc.boolean(), (path, remove) => {
    const description = JSON.parse(text);
    const [node, key] = [path.slice(0, -1).reduce((at, name) => at[name], description.state), path.at(-1)!];
    if (remove && !Array.isArray(node)) delete node[key];
    else node[key] = typeof node[key] === 'string' ? 1 : 'text';
    return !open(reseal(description));
  });
  expect(open(reseal(JSON.parse(text)))).toBe(true);
  fc.assert(edits, fuzzOptions(100));
});
