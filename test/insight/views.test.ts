import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadBoard } from '../../src/board/board.ts';
import * as debugging from '../../src/debug/index.ts';
import { readImageFile } from '../../src/image/file.ts';
import { busyProgram, debug, MAP_MODULES, program, stateOf } from '../debug/support.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { missing, ROOT } from '../support/toolchain.ts';

const { explainStop, viewInterrupts, viewMap, viewModule, viewModules, viewRegister, viewVectors } =
  debugging;

function lookAtEverything(target: debugging.Debugger) {
  explainStop(target, target.lastStop);
  viewModules(target);
  for (const { table } of target.chip.modules) {
    viewModule(target, table.name);
    for (const { name } of table.registers) viewRegister(target, table.name, name);
  }
  viewMap(target, 5);
  viewVectors(target, false);
  viewInterrupts(target);
}

describe.skipIf(missing('gcc'))('views', () => {
  test('looking changes neither the state nor what follows', () => {
    const [watched, alone] = [debug(busyProgram()), debug(busyProgram())];
    for (const { target } of [watched, alone])
      target.wires.sendSerial('a', Buffer.from('some input to receive'));
    for (let stop = 0; stop < 10; stop++) {
      watched.run(2347);
      const before = stateOf(watched.target);
      lookAtEverything(watched.target);
      expect(stateOf(watched.target)).toEqual(before);
    }
    alone.run(watched.target.clock - alone.target.clock);
    expect(stateOf(watched.target)).toEqual(stateOf(alone.target));
    expect(watched.heard.serial).toMatch(/^some/);
  });

  test('a received character stays in the FIFO', () => {
    const { target, run } = debug(
      program(
        `${MAP_MODULES}; move.b #0xbb,0x711(a6); move.b #0x13,0x710(a6); move.b #1,0x712(a6); stop #0x2700`,
      ),
    );
    target.wires.sendSerial('a', Buffer.from('Z'));
    run(100_000);
    for (let look = 0; look < 2; look++) {
      const text = viewModule(target, 'serial');
      expect(text).toMatch(/SRA +0xfffff711 +0x01 +RxRDY\n[^]*RBA +0xfffff713 +0x5a/);
      expect(text).toMatch(/channel A receive rate +9600 baud/);
    }
  });

  test('whatever random code does can be explained', () => {
    const image = program(`${MAP_MODULES}; move.w #0x2000,sr; jmp 0x2000`, { 2: 'start', 5: 'start' });
    const { target, run } = debug(image);
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 64, maxLength: 64 }), fc.nat(0xffffffff), (code, pointer) => {
        target.restart();
        target.writeMemory(0x2000, code);
        for (const register of ['a0', 'a1', 'usp'] as const) target.writeRegister(register, pointer);
        for (let stop = 0; stop < 3; stop++) {
          run(2000);
          const text = debugging.formatExplanation(explainStop(target, target.lastStop));
          expect(text).not.toMatch(/undefined|NaN|null\b(?! pointer)/);
        }
      }),
      fuzzOptions(30),
    );
  });
});

async function romExample() {
  const target = new debugging.Debugger(await loadBoard(`${ROOT}/examples/rom-shell/board.json`));
  target.load([readImageFile(`${ROOT}/examples/rom-shell/rom-shell.elf`)]);
  return target;
}

test('healthy firmware is never accused of anything', async () => {
  const target = await romExample();
  target.wires.sendSerial('a', Buffer.from('help\r'));
  const claims = new Set<string>();
  for (let stop = 0; stop < 1000; stop++) {
    const { causes } = explainStop(target, target.run({ kind: 'continue', untilClock: target.clock + 397 }));
    for (const cause of causes) claims.add(cause);
  }
  const innocent =
    /asleep|is waiting for|loop that polls|handler of level \d interrupt|came from the|holds off/;
  expect([...claims].filter((claim) => !innocent.test(claim))).toEqual([]);
  expect([...claims].join()).toContain('handler of level 4 interrupt (vector 65)');
});

test('the map, vectors and interrupts of the ROM example', async () => {
  const target = await romExample();
  expect(viewMap(target, 5)).toMatch(
    /0x00000000-0xffffffff +flash +CS0.*repeats[^]*"sram" on CS1 cannot be reached/,
  );
  expect(viewModules(target)).toMatch(/not valid[^]*serial +MBAR\+0x700/);
  target.run({ kind: 'continue', seconds: 0.1 });
  expect(viewMap(target, 5)).toMatch(/0x00060000-0x0007ffff +flash +CS0 +flash, 8-bit.*write-protected/);
  expect(viewVectors(target, false)).toMatch(
    /65 +serial +0x\w+ <serial_handler>[^]*68-255 +code, past the end/,
  );
  expect(viewVectors(target, true).split('\n')).toHaveLength(257);
  expect(viewInterrupts(target)).toMatch(/serial +4 +\d+ +65 +RxRDYA +idle +0x\w+ <serial_handler>/);
  target.wires.drivePin('IRQ3', false);
  target.writeRegister('sr', 0x2700);
  expect(viewInterrupts(target)).toMatch(/IRQ3 +3 +15 +outside +pin +pending, masked/);
  expect(() => viewModule(target, 'uart')).toThrow('The modules are sim40, timer1');
  expect(() => viewRegister(target, 'dma1', 'x')).toThrow('It has MCR, INTR');
});
