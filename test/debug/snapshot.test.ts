import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { Debugger } from '../../src/debug/index.ts';
import { missing } from '../support/toolchain.ts';
import { busyProgram, debug, smallBoard, stateOf } from './support.ts';
import { scratchFolder } from '../support/server.ts';

/** `busyProgram` on the small board, saved with a DMA block under way and "version 1" queued on serial A. */
const VERSION_1 = fileURLToPath(new URL('version-1.snapshot', import.meta.url));

test('a version 1 file opens, and its firmware carries on', () => {
  const target = new Debugger(smallBoard());
  let echoed = '';
  target.on('serial', (_, byte) => (echoed += String.fromCharCode(byte)));
  target.restoreSnapshot(VERSION_1);
  expect(target.run({ kind: 'continue', seconds: 0.01 }).kind).toBe('limit');
  expect(echoed).toBe('version 1');
});

test.skipIf(missing('gcc'))('a restored machine goes on exactly as the saved one, with a new history', () => {
  const path = join(scratchFolder(), 'state');
  const { target, run } = debug(busyProgram());
  target.wires.sendSerial('a', Buffer.from('half way through'));
  const { clock } = run(15_000);
  target.saveSnapshot(path);
  const other = new Debugger(smallBoard());
  other.restoreSnapshot(path);
  expect(other.lastStop).toMatchObject({ kind: 'restored', clock });
  other.run({ kind: 'continue', untilClock: run(50_000).clock });
  expect(stateOf(other)).toEqual(stateOf(target));
  expect(other.run({ kind: 'reverseContinue' })).toMatchObject({ kind: 'historyStart', clock });
});

describe('a refused file leaves the machine untouched', () => {
  const changed = (at: number, value: number) => (file: Buffer) => file.fill(value, at, at + 1);
  test.each([
    ['is empty', () => Buffer.alloc(0)],
    ['is not a snapshot', () => Buffer.from('S00600004844521B')],
    ['is cut short', (file: Buffer) => file.subarray(0, 10)],
    ['is cut short', (file: Buffer) => file.subarray(0, -1)],
    ['checksum does not match', changed(40, 0x55)],
    ['checksum does not match', (file: Buffer) => Buffer.concat([file, file])],
    ['version 2 snapshot, from a newer release', changed(11, 2)],
  ])('%s', (reason, spoil) => {
    const path = join(scratchFolder(), 'state');
    writeFileSync(path, spoil(readFileSync(VERSION_1)));
    const target = new Debugger(smallBoard());
    const before = stateOf(target);
    expect(() => target.restoreSnapshot(path)).toThrow(reason);
    expect(stateOf(target)).toEqual(before);
  });

  test('is for another board', () => {
    expect(() => new Debugger(smallBoard(0x8000)).restoreSnapshot(VERSION_1)).toThrow(
      /another board.*memory/,
    );
    const target = new Debugger(smallBoard());
    target.attach({ name: 'lamp' });
    expect(() => target.restoreSnapshot(VERSION_1)).toThrow(/another board.*devices/);
  });
});

test('a failed save names the cause and leaves no file behind', () => {
  const folder = scratchFolder();
  const target = new Debugger(smallBoard());
  expect(() => target.saveSnapshot(join(folder, 'missing', 'state'))).toThrow('its folder does not exist');
  target.saveSnapshot(join(folder, 'state'));
  target.saveSnapshot(join(folder, 'state'));
  expect(readdirSync(folder)).toEqual(['state']);
});
