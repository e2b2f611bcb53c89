import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Debugger, Vector } from '../../src/debug/index.ts';
import { readImage } from '../../src/image/image.ts';
import { missing } from '../support/toolchain.ts';
import {
  busyProgram,
  counter,
  debug,
  MAP_MODULES,
  MODULES,
  program,
  smallBoard,
  STACK,
  stateOf,
  ticking,
} from './support.ts';

describe.skipIf(missing('gcc'))('breakpoints', () => {
  test('stop before the instruction, and are passed on resuming', () => {
    const { target, at, run, long } = debug(counter());
    const breakpoint = target.addBreakpoint({ address: at('store') });
    expect(run()).toMatchObject({ kind: 'breakpoint', breakpoint, pc: at('store') });
    expect(long('count')).toBe(0);
    run();
    expect([long('count'), target.readRegister('d0')]).toEqual([1, 2]);
  });

  test('one that is put in at pc hits at once, unless asked otherwise', () => {
    const { target, at, run } = debug(counter());
    const first = target.addBreakpoint({ address: at('store') });
    const { clock } = run();
    first.remove();
    target.addBreakpoint({ address: at('store') });
    expect(run()).toMatchObject({ kind: 'breakpoint', clock });
    target.addBreakpoint({ address: at('store') });
    expect(target.run({ kind: 'continue', pastBreakpoint: true }).clock).toBeGreaterThan(clock);
  });

  test('every condition at an address runs once for each visit, and is told the phase', () => {
    const { target, at, run, runBack, goTo } = debug(counter());
    const seen: string[] = [];
    const start = target.clock;
    target.addBreakpoint({ address: at('store'), condition: () => target.readRegister('d0') === 3 });
    target.addBreakpoint({ address: at('store'), condition: (phase) => (seen.push(phase), false) });
    run();
    expect(seen.splice(0)).toEqual(['live', 'live', 'live']);
    expect(runBack().kind).toBe('historyStart');
    expect(new Set(seen.splice(0))).toEqual(new Set(['search']));
    goTo(start);
    run();
    expect(seen).toEqual(['replay', 'replay', 'replay']);
  });

  test('a condition that throws stops the target and says why', () => {
    const { target, at, run } = debug(counter());
    const condition = () => {
      throw new Error('division by zero');
    };
    target.addBreakpoint({ address: at('store'), condition });
    expect(run()).toMatchObject({ kind: 'breakpoint', error: 'division by zero' });
  });

  test("an owner's points go together, and leave the others", () => {
    const { target, at, run } = debug(counter());
    const owner = {};
    target.addBreakpoint({ address: at('loop'), owner });
    target.addBreakpoint({ address: at('again'), owner });
    target.addWatchpoint({ address: at('count'), length: 4, kind: 'write', owner });
    const kept = target.addBreakpoint({ address: at('again') });
    target.release(owner);
    expect(run()).toMatchObject({ breakpoint: kept });
  });

  test('a follower sees each instruction and costs no clocks', () => {
    const plain = debug(busyProgram());
    plain.run(20_000);
    const { target, at, run } = debug(busyProgram());
    const trail: number[] = [];
    const condition = () => {
      if (trail.length === 0) target.follow(() => trail.push(target.readRegister('pc')) < 2000);
      return false;
    };
    target.addBreakpoint({ address: at('store'), condition });
    run(20_000);
    expect(trail.slice(0, 3)).toEqual([at('store') + 6, at('store') + 8, at('fill')]);
    expect(stateOf(target)).toEqual(stateOf(plain.target));
  });
});

describe.skipIf(missing('gcc'))('watchpoints', () => {
  const accesses = () =>
    program(`same: move.l #0,data
      reads: move.w data+2,d0
      changes: move.l #0x11223344,data
      end: bgnd
      .data
      data: .long 0`);

  test.each([
    ['write', false, ['same', 'changes']],
    ['write', true, ['changes']],
    ['read', false, ['reads']],
    ['access', false, ['same', 'reads', 'changes']],
  ] as const)('%s, changesOnly %s', (kind, changesOnly, expected) => {
    const { target, at, run } = debug(accesses());
    target.addWatchpoint({ address: at('data') + 3, length: 1, kind, changesOnly });
    for (const label of expected) {
      expect(run()).toMatchObject({
        kind: 'watchpoint',
        address: at('data') + 3,
        instruction: at(label),
        master: 'cpu',
      });
    }
    expect(run()).toMatchObject({ kind: 'bgnd', address: at('end'), pc: at('end') + 2 });
  });

  test('a DMA channel is named, and stops in the middle of its block', () => {
    const { target, at, run, long } = debug(busyProgram());
    target.addWatchpoint({ address: at('copy') + 16, length: 100, kind: 'write' });
    expect(run()).toMatchObject({ master: 'dma1', address: at('copy') + 16, write: true });
    expect([long(at('copy') + 16), long(at('copy') + 20)]).toEqual([long(at('source') + 16), 0]);
  });

  test("the debugger's own writes trigger none", () => {
    const { target, run } = debug(ticking('1: bra.s 1b'));
    run(500);
    target.addWatchpoint({ address: MODULES + 0x24, length: 2, kind: 'access' });
    target.writeMemory(MODULES + 0x24, Uint8Array.of(0, 2));
    expect(run(5000).kind).toBe('limit');
  });
});

describe.skipIf(missing('gcc'))('steps', () => {
  test('hold interrupts off, unless told not to', () => {
    const { target, at, step, run, long } = debug(ticking('spin: bra.s spin'));
    run(400);
    for (let n = 0; n < 500; n++) expect(step()).toMatchObject({ kind: 'step', pc: at('spin') });
    expect(long('ticks')).toBe(0);
    target.stepIntoInterrupts = true;
    expect(step().pc).toBe(at('tick'));
  });

  test('a held interrupt is taken on continuing', () => {
    const { step, run, long } = debug(ticking('spin: bra.s spin'));
    for (let n = 0; n < 200; n++) step();
    run(100);
    expect(long('ticks')).toBe(1);
  });

  test('a sleeping CPU steps into the interrupt that wakes it', () => {
    const { target, at, step, run } = debug(ticking('sleep: stop #0x2000; bra.s sleep'));
    target.addBreakpoint({ address: at('sleep') });
    run();
    expect([step().pc, step().pc]).toEqual([at('sleep') + 4, at('tick')]);
  });

  test('a range step ends outside the range, or at a breakpoint within it', () => {
    const { target, at } = debug(program('moveq #99,d0; loop: nop; test: dbra d0,loop; out: nop'));
    const motion = { kind: 'step', range: { start: 0x1000, end: at('out') } } as const;
    const breakpoint = target.addBreakpoint({
      address: at('test'),
      condition: () => target.readRegister('d0') === 7,
    });
    expect(target.run(motion)).toMatchObject({ breakpoint });
    expect(target.run(motion)).toMatchObject({ kind: 'step', pc: at('out') });
  });

  test('a range step over a loop that waits for an interrupt comes to an end', () => {
    const { target, at } = debug(ticking('wait: cmp.l #3,ticks; blo.s wait; out: nop'));
    const stop = target.run({ kind: 'step', range: { start: 0x1000, end: at('out') } });
    expect(stop).toMatchObject({ kind: 'step', pc: at('out') });
  });
});

describe.skipIf(missing('gcc'))('exceptions', () => {
  test('a fault with no handler stops at its instruction, and resuming delivers it', () => {
    const { target, at, run, step, long } = debug(program('nop; bad: move.l 0x20000000,d0'));
    const stop = run();
    expect(stop).toMatchObject({ kind: 'fault', pc: at('bad'), handler: 0, busError: expect.any(String) });
    expect(stop).toMatchObject({ exception: { vector: Vector.busError, fault: { address: 0x20000000 } } });
    expect(target.readRegister('sp')).toBe(STACK);
    expect(step().pc).toBe(0);
    expect(long(STACK - 24 + 8)).toBe(0x20000000);
  });

  test('a handled one stops only if it is caught, and then before its handler', () => {
    const { target, at, run } = debug(program('loop: trap #1; bra.s loop; handler: rte', { 33: 'handler' }));
    expect(run(1000).kind).toBe('limit');
    target.addCatch({ vectors: [33] });
    expect(run()).toMatchObject({ kind: 'exception', caught: true, pc: at('handler'), frame: STACK - 8 });
  });

  test('an interrupt with no handler stops', () => {
    const { target, run } = debug(ticking('1: bra.s 1b'));
    target.writeMemory(4 * 64, new Uint8Array(4));
    expect(run()).toMatchObject({ kind: 'exception', caught: false, exception: { level: 4, vector: 64 } });
  });

  test('a double bus fault stops, and shows in ATEMP', () => {
    const { target, run } = debug(program('lea 0x20000000,sp; tst.l (sp); handler: nop', { 2: 'handler' }));
    expect(run()).toMatchObject({ kind: 'doubleFault', fault: { first: { vector: Vector.busError } } });
    expect(target.readRegister('atemp') & 0xffff).toBe(0xffff);
  });

  test('a caught reset gives its source and the last pc', () => {
    const { target, at, run } = debug(program(`${MAP_MODULES}; move.b #0xc0,0x21(a6); spin: bra.s spin`));
    target.addCatch({ reset: true });
    expect(run(1e8)).toMatchObject({ kind: 'reset', source: 'watchdog', lastPc: at('spin'), pc: 0x1000 });
  });

  test('a warning is given once', () => {
    const { run, heard } = debug(program(`${MAP_MODULES}; 1: move.b #65,0x713(a6); bra.s 1b`));
    run(5000);
    expect(heard.warnings).toEqual([expect.stringMatching(/transmitter/)]);
  });
});

describe.skipIf(missing('gcc'))('running in the background', () => {
  test('gives way to the event loop, and a halt gives exactly one stop', async () => {
    const { target } = debug(counter());
    const events: string[] = [];
    target.on('resume', () => events.push('resume')).on('stop', ({ kind }) => events.push(kind));
    const stopped = target.start({ kind: 'continue' });
    expect(() => target.start({ kind: 'step' })).toThrow('already running');
    await sleep(20);
    target.halt();
    target.halt();
    const { clock } = await stopped;
    await sleep(10);
    expect([events, target.clock, target.running]).toEqual([['resume', 'halt'], clock, false]);
  });

  test('a step is over before `start` returns', () => {
    const { target } = debug(counter(), { speed: 'realtime' });
    void target.start({ kind: 'step' });
    expect(target.lastStop.kind).toBe('step');
  });

  test.each([
    ['realtime', '1: bra.s 1b'],
    ['auto', '1: stop #0x2000; bra.s 1b'],
  ] as const)('at %s speed, emulated time does not outrun real time', async (speed, body) => {
    const { target } = debug(ticking(body), { speed });
    const began = performance.now();
    await target.start({ kind: 'continue', seconds: 0.2 });
    expect(performance.now() - began).toBeGreaterThan(140);
  });

  test('stands still while a reader of its output is behind', async () => {
    const { target } = debug(counter());
    let release = () => {};
    const stopped = target.start({ kind: 'continue' });
    target.holdUntil(new Promise<void>((resolve) => (release = resolve)));
    await sleep(10);
    const { clock } = target;
    await sleep(20);
    expect(target.clock).toBe(clock);
    release();
    await expect.poll(() => target.clock).toBeGreaterThan(clock);
    target.halt();
    await stopped;
  });

  test('a listener can halt and can send input', () => {
    const { target, run, heard } = debug(busyProgram());
    target.on('serial', (_, byte) =>
      byte < 0x65 ? target.wires.sendSerial('a', Uint8Array.of(byte + 1)) : target.halt(),
    );
    target.wires.sendSerial('a', Buffer.from('a'));
    expect(run().kind).toBe('halt');
    expect(heard.serial).toBe('abcde');
  });

  test("a device's error goes to whoever started the run, and leaves the target halted", async () => {
    const { target } = debug(program('tst.b 0x800000'));
    const read = () => {
      throw new Error('broken device');
    };
    target.attach({ name: 'broken', base: 0x800000, size: 16, read });
    await expect(target.start({ kind: 'continue' })).rejects.toThrow('broken device');
    expect(target.running).toBe(false);
  });

  test('a limit in seconds follows a change of clock rate', () => {
    // SYNCR = 0 slows the clock from 8.39 MHz to 131 kHz.
    const { target } = debug(
      program(`${MAP_MODULES}; move.w #2000,d0; 1: dbra d0,1b; clr.w 4(a6); 2: bra.s 2b`),
    );
    const began = target.seconds;
    target.run({ kind: 'continue', seconds: 0.01 });
    expect(target.hz).toBe(131_072);
    expect(target.seconds - began).toBeCloseTo(0.01, 3);
  });
});

describe('loading', () => {
  const raw = (address: number, ...words: number[]) =>
    readImage(Uint8Array.from(words.flatMap((word) => [word >> 8, word])), 'code.bin', address);

  test('an image with no reset vector starts at its entry point, after every reset', () => {
    const target = new Debugger(smallBoard());
    const notices: string[] = [];
    target.on('notice', (text) => notices.push(text));
    target.load([raw(0x2000, 0x4e71, 0x4afa)]);
    expect(notices).toEqual([expect.stringMatching(/code\.bin.*0x00002000.*0x00010000/)]);
    for (const again of [() => target.reset(), () => target.restart()]) {
      expect(target.run({ kind: 'continue' })).toMatchObject({ kind: 'bgnd', address: 0x2002 });
      again();
      expect([target.readRegister('pc'), target.readRegister('sp')]).toEqual([0x2000, STACK]);
    }
    target.writeMemory(4, Uint8Array.of(0, 0, 0x30, 0));
    target.reset();
    expect([target.readRegister('pc'), notices.length]).toEqual([0x3000, 1]);
  });

  test('nothing is loaded if one image does not fit', () => {
    const target = new Debugger(smallBoard());
    target.run({ kind: 'step' });
    const before = stateOf(target);
    expect(() => target.load([raw(0x2000, 1), raw(STACK - 2, 1, 2)])).toThrow(
      /code\.bin has data at 0x00010000, which is outside memory/,
    );
    expect(stateOf(target)).toEqual(before);
  });

  test('a restart loads the images again, and a reset keeps memory', () => {
    const target = new Debugger(smallBoard());
    target.load([raw(0x2000, 0x4e71)]);
    target.writeMemory(0x2000, Uint8Array.of(0x70));
    target.reset();
    expect(target.readMemory(0x2000, 1)[0]).toBe(0x70);
    target.restart();
    expect(target.readMemory(0x2000, 1)[0]).toBe(0x4e);
  });
});

describe('memory', () => {
  test('a read is cut short where memory ends, and a write there does nothing', () => {
    const target = new Debugger(smallBoard());
    expect(target.writeMemory(STACK - 2, Uint8Array.of(1, 2, 3, 4))).toBe(false);
    expect([...target.readMemory(STACK - 2, 4)]).toEqual([0, 0]);
  });

  test('function code 7 reaches MBAR and leaves all other addresses alone', () => {
    const target = new Debugger(smallBoard(0x40000));
    const value = Uint8Array.of(0xff, 0xff, 0xf0, 0x01);
    target.writeRegister('sfc', 7);
    target.writeRegister('dfc', 7);
    target.writeMemory(0x3ff00, value);
    expect([target.readRegister('mbar'), target.readMemory(0x3ff00, 4)]).toEqual([0xfffff001, value]);
    expect(target.writeMemory(0x100, value)).toBe(true);
    target.writeRegister('sfc', 5);
    expect([...target.readMemory(0x3ff00, 4)]).toEqual([0, 0, 0, 0]);
  });

  test('a write to a device is cycles of the width sent, and takes no time', () => {
    const target = new Debugger(smallBoard());
    const cycles: number[][] = [];
    const write = ({ offset, size }: { offset: number; size: number }, value: number) =>
      void cycles.push([offset, size, value]);
    target.attach({ name: 'latch', base: 0x800000, size: 16, write });
    const { clock } = target;
    target.writeMemory(0x800001, Uint8Array.of(0x12));
    target.writeMemory(0x800002, Uint8Array.of(0x34, 0x56));
    expect([cycles, target.clock]).toEqual([
      [
        [1, 1, 0x12],
        [2, 2, 0x3456],
      ],
      clock,
    ]);
  });

  test.skipIf(missing('gcc'))('reading does not pop the receive FIFO', () => {
    const { target, run } = debug(busyProgram());
    run(2000);
    target.writeRegister('sr', 0x2700);
    target.wires.sendSerial('a', Buffer.from('xy'));
    target.delay(20_000);
    const peek = () => target.readMemory(MODULES + 0x713, 1)[0];
    expect([peek(), peek()]).toEqual([0x78, 0x78]);
  });
});
