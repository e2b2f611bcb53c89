import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { Debugger } from '../../src/debug/index.ts';
import { UserError } from '../../src/errors.ts';
import { smallBoard, stateOf } from '../debug/support.ts';
import { scratchFolder } from '../support/server.ts';
import { fuzzOptions } from '../support/fuzz.ts';

const GOOD = readFileSync(new URL('../debug/version-1.snapshot', import.meta.url));
const HEADER = 20;

/** Gives whether a file was taken. One that is not must raise a UserError and change nothing. */
function opener() {
  const path = join(scratchFolder(), 'state');
  const target = new Debugger(smallBoard());
  return (file: Uint8Array) => {
    writeFileSync(path, file);
    const before = stateOf(target);
    try {
      target.restoreSnapshot(path);
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
      expect(stateOf(target)).toEqual(before);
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

test('a state with a part missing or of another type is refused, though its checksum is right', () => {
  const open = opener();
  const memoryAt = HEADER + GOOD.readUInt32BE(12);
  const text = inflateSync(GOOD.subarray(HEADER, memoryAt)).toString();
  const reseal = (description: unknown) => {
    const packed = deflateSync(JSON.stringify(description));
    const body = Buffer.concat([GOOD.subarray(0, HEADER), packed, GOOD.subarray(memoryAt, -32)]);
    body.writeUInt32BE(packed.length, 12);
    return Buffer.concat([body, createHash('sha256').update(body).digest()]);
  };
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
