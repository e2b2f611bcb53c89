import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.ts';
import { busyProgram, MAP_MODULES, program } from '../debug/support.ts';
import { scratchFolder } from '../support/server.ts';
import { batchGdb, connectTo } from '../support/gdb.ts';
import { DEMO_ELF, missing } from '../support/toolchain.ts';

const { createMachine, UserError } = library;
const demo = () => createMachine({ image: DEMO_ELF });

test('exports only what users need', () => {
  expect(Object.keys(library).sort()).toEqual(['SystemRegister', 'UserError', 'createMachine']);
});

test('breaks at a symbol with a condition, and at a source line', async () => {
  const machine = await demo();
  const breakpoint = machine.breakAt('next', () => machine.readValue(machine.registers.sp + 4) === 9232);
  expect(machine.run()).toMatchObject({ kind: 'breakpoint', pc: machine.address('next') });
  expect(machine.readValue('best')).toBe(25);
  breakpoint.remove();
  const source = readFileSync(join(DEMO_ELF, '..', 'main.c'), 'utf8').split('\n');
  const line = `main.c:${source.findIndex((text) => text.includes('report(&best)')) + 1}`;
  // Record-holding starts: ... 25, 27, 54, 73.
  for (const start of [27, 54, 73]) {
    machine.runTo(line);
    expect(machine.readValue('best')).toBe(start);
  }
});

test('goes back to whoever wrote a variable, and forwards again', async () => {
  const machine = await demo();
  machine.serialA.waitFor(/^27 lands/m);
  const { clock } = machine;
  const { output } = machine.serialA;
  const records = machine.readValue('records');
  const watch = machine.watch('records');
  machine.runBack();
  expect([machine.readValue('records'), machine.describe()]).toEqual([
    records - 1,
    expect.stringContaining('main+'),
  ]);
  watch.remove();
  const { pc } = machine.registers;
  machine.stepBack();
  expect(machine.step().pc).toBe(pc);
  machine.goTo(clock);
  expect([machine.readValue('records'), machine.serialA.output]).toEqual([records, output]);
});

test('a time limit is in emulated time', async () => {
  const machine = await demo();
  expect(machine.run({ seconds: 0.25 }).kind).toBe('limit');
  expect(machine.seconds).toBeCloseTo(0.25, 3);
  const { clock } = machine;
  expect(machine.run({ clocks: 1000 }).clock - clock).toBeGreaterThanOrEqual(1000);
});

test('says what went wrong', async () => {
  const machine = await demo();
  expect(() => machine.serialA.waitFor('never', { seconds: 0.02 })).toThrow(/"never".*Hailstones.*Halted at/);
  expect(() => machine.runTo('board_init')).toThrow(
    'did not reach board_init. The firmware exited with status 0.',
  );
  expect(() => machine.breakAt('nowhere')).toThrow(
    new UserError('No loaded image has a symbol named nowhere'),
  );
  expect(() => machine.read(0xfffffe, 4)).toThrow('nothing to read at 0x01000000');
  expect(() => machine.run({ seconds: NaN })).toThrow(UserError);
  await expect(createMachine({ image: 'missing.elf' })).rejects.toThrow('no such file');
});

test('machines are independent, and a snapshot carries one into another', async () => {
  const [first, second] = [await demo(), await demo()];
  first.runTo('report');
  first.registers.d7 = 0xdeadbeef;
  expect([second.registers.d7, second.readValue('records')]).toEqual([0, 0]);
  const path = join(scratchFolder(), 'state');
  first.saveSnapshot(path);
  second.restoreSnapshot(path);
  expect({ ...second.registers }).toEqual({ ...first.registers });
  expect(second.run().clock).toBe(first.run().clock);
});

describe.skipIf(missing('gcc'))('with firmware that talks to the outside', () => {
  test('sends serial input, and reads each answer once', async () => {
    const machine = await createMachine({ image: { data: busyProgram().elf! } });
    machine.serialA.send('one two three');
    expect(['one', /t\w+ /].map((pattern) => machine.serialA.waitFor(pattern))).toEqual(['one', ' two ']);
    expect(machine.console.waitFor('..')).toBe('..');
  });

  test('drives pins, and takes a board and a device of its own', async () => {
    const { elf } = program(`${MAP_MODULES}; 1: move.b 0x11(a6),0x800000; bra.s 1b`);
    const board = { memory: [{ name: 'sram', type: 'ram', size: '64K', base: 0 }] };
    const machine = await createMachine({ board, image: { data: elf! } });
    let lamps = 0;
    machine.addDevice({
      name: 'lamps',
      base: 0x800000,
      size: 2,
      width: 8,
      write: (_, value) => void (lamps = value),
    });
    machine.drivePin('PA2', 0);
    machine.run({ clocks: 500 });
    expect([lamps, machine.readPin('PA2')]).toEqual([0xfb, 0]);
  });
});

test.skipIf(missing('gdb'))('serves GDB on the same machine', async () => {
  const machine = await demo();
  machine.runTo('report');
  const port = await machine.serveGdb();
  const { output } = await batchGdb(
    [connectTo({ port }), 'print best.start', 'set var records = 100', 'disconnect'],
    DEMO_ELF,
  );
  await machine.close();
  expect([output, machine.readValue('records')]).toEqual([expect.stringContaining('$1 = 2\n'), 100]);
});

test('calls from plain JavaScript that the types would have caught name the mistake', async () => {
  const machine = await createMachine();
  expect(() => machine.load(new Uint8Array(8) as never)).toThrow('{ data, address }');
  expect(() => machine.run(0.1 as never)).toThrow('{ seconds } or { clocks }');
  expect(() => machine.writeValue(0, 1, 8 as never)).toThrow('1, 2 or 4 bytes');
});
