import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import type { Device } from '../../src/chip/bus/device.ts';
import { missing } from '../support/toolchain.ts';
import { busyProgram, counter, debug, program, scribbler, smallBoard, stateOf, ticking } from './support.ts';

describe.skipIf(missing('gcc'))('going back', () => {
  test('lands before the write that a watchpoint saw, however often it was hit', () => {
    const { target, at, run, runBack, long } = debug(counter());
    run(3_000_000);
    const last = long('count');
    target.addWatchpoint({ address: at('count'), length: 4, kind: 'write' });
    for (const value of [last, last - 1]) {
      expect(runBack()).toMatchObject({ kind: 'watchpoint', pc: at('store'), access: { value } });
      expect(long('count')).toBe(value - 1);
    }
  });

  test('finds the last of many hits that ended long ago', () => {
    const { target, at, run, runBack } = debug(program('move.w #50000,d0; hot: dbra d0,hot; 1: bra.s 1b'));
    run(5_000_000);
    target.addBreakpoint({ address: at('hot') });
    expect(runBack()).toMatchObject({ kind: 'breakpoint', pc: at('hot') });
    expect(target.readRegister('d0')).toBe(0);
  });

  test('finds the last hit whatever their number and the distance to it', () => {
    const image = program('hot: dbra d0,hot; 1: bra.s 1b');
    for (let hits = 60; hits < 70; hits++) {
      const { target, at, run, runBack } = debug(image);
      target.writeRegister('d0', hits);
      target.run({ kind: 'step', range: { start: at('hot'), end: at('hot') + 4 } });
      run(hits % 7);
      target.addBreakpoint({ address: at('hot') });
      runBack();
      expect(target.readRegister('d0')).toBe(0);
    }
  });

  test('lands before the DMA transfer that did it', () => {
    const { target, at, run, runBack, long } = debug(busyProgram());
    const address = at('copy') + 128;
    target.addWatchpoint({ address, length: 4, kind: 'write' });
    const after = run();
    expect(runBack()).toMatchObject({ kind: 'watchpoint', master: 'dma1' });
    expect([long(address - 4), long(address)]).toEqual([long(at('source') + 124), 0]);
    expect(run().clock).toBe(after.clock);
  });

  test('reports the start of history, and stays there', () => {
    const { target, step, back, runBack } = debug(counter());
    const start = stateOf(target);
    step();
    expect([back().kind, back().kind, runBack().kind]).toEqual(['step', 'historyStart', 'historyStart']);
    expect(stateOf(target)).toEqual(start);
  });

  test('steps pass over interrupt handlers in both directions', () => {
    const { target, at, run, step, back, long } = debug(ticking('loop: addq.l #1,d1; bra.s loop'));
    run(4000);
    step();
    const [end, ticks] = [stateOf(target), long('ticks')];
    for (let n = 0; n < 400; n++) expect(back().pc).toBeLessThan(at('tick'));
    expect(long('ticks')).toBeLessThan(ticks);
    expect(target.readRegister('d1')).toBe(end.cpu.registers[1] - 200);
    for (let n = 0; n < 400; n++) expect(step().pc).toBeLessThan(at('tick'));
    expect(stateOf(target)).toEqual(end);
  });

  test('a step out of a handler can be undone', () => {
    const { target, at, run, step, back } = debug(ticking('loop: addq.l #1,d1; bra.s loop'));
    target.addBreakpoint({ address: at('tick') });
    run();
    const rte = step();
    step();
    expect(back()).toEqual(rte);
  });

  test('a step backwards stops for a watchpoint in the handler that it would pass', () => {
    const { target, at, run, back } = debug(ticking('loop: addq.l #1,d1; bra.s loop'));
    run(1500);
    target.addWatchpoint({ address: at('ticks'), length: 4, kind: 'write' });
    while (back().kind === 'step');
    expect(target.lastStop).toMatchObject({ kind: 'watchpoint', pc: at('tick') });
  });

  test('a search can be halted, and leaves nothing unsearched behind', async () => {
    const { target, at, run, runBack } = debug(counter());
    const { clock } = run(1_000_000);
    target.addBreakpoint({ address: at('store'), condition: () => target.readRegister('d0') === 5 });
    const stopped = target.start({ kind: 'reverseContinue' });
    await turn();
    target.halt();
    expect((await stopped).kind).toBe('halt');
    expect([target.clock <= clock, target.history.summary().lastClock]).toEqual([true, clock]);
    runBack();
    expect(target.readRegister('d0')).toBe(5);
  });

  test('is refused with history off, or beyond what is held', () => {
    expect(() => debug(counter(), { historyBytes: 0 }).back()).toThrow('History is turned off');
    const { target, goTo } = debug(counter());
    expect(() => goTo(target.clock + 1)).toThrow(/History holds clocks \d+ to \d+/);
  });
});

describe.skipIf(missing('gcc'))('changes', () => {
  test('one in the past drops the future and its bookmarks, and says so once', () => {
    const { target, run, goTo, heard } = debug(counter());
    const { clock } = run(1000);
    target.history.mark('early');
    run(1000);
    target.history.mark('late');
    goTo(clock);
    target.writeRegister('d0', target.readRegister('d0'));
    target.writeMemory(0x1000, target.readMemory(0x1000, 4));
    expect(target.history.inPast).toBe(true);
    target.writeRegister('d0', 7);
    target.writeRegister('d1', 7);
    expect([target.history.summary().lastClock, heard.notices.length]).toEqual([clock, 1]);
    expect([...target.history.bookmarks]).toEqual([['early', clock]]);
  });

  test('writes, resets, delays, raw BDM cycles and held-off steps are all replayed', () => {
    const { target, at, run, step, runBack } = debug(busyProgram());
    const changes = [
      () => target.writeMemory(at('sum'), Uint8Array.of(1, 2, 3, 4)),
      () => target.writeRegister('d2', 3),
      () => target.delay(5000),
      () => Array.from({ length: 300 }, step),
      () => (target.bdm.wsreg(0xe, 5), target.bdm.read(2, 0xfffff60a)),
      () => target.wires.drivePin('PA0', false),
      () => target.bdm.rst(),
      () => target.reset(),
    ];
    const states = changes.map((change) => {
      run(3000);
      change();
      run(3000);
      return stateOf(target);
    });
    runBack();
    for (const state of states) {
      run(state.clock - target.clock);
      expect(stateOf(target)).toEqual(state);
    }
  });

  test('a call made as GDB makes it becomes part of history', () => {
    const { target, at, run, back } = debug(
      program('1: bra.s 1b; function: moveq #42,d0; leave: rts; dummy: nop'),
    );
    run(100);
    const sp = target.readRegister('sp');
    target.writeMemory(sp - 4, Uint8Array.of(0, 0, at('dummy') >> 8, at('dummy')));
    target.writeRegister('sp', sp - 4);
    target.writeRegister('pc', at('function'));
    target.addBreakpoint({ address: at('dummy') });
    run();
    target.writeRegister('pc', 0x1000);
    target.writeRegister('d0', 0);
    expect([back().pc, target.readRegister('d0')]).toEqual([at('leave'), 42]);
  });

  test('a restart begins a new history', () => {
    const { target, run, back } = debug(counter());
    run(1000);
    target.restart();
    expect(back().kind).toBe('historyStart');
  });

  test('typing in the past waits for the present', () => {
    const { target, run, goTo, heard } = debug(busyProgram());
    const { clock } = run(20_000);
    const present = stateOf(target);
    goTo(5000);
    target.wires.sendSerial('a', Buffer.from('late'));
    run(clock - target.clock);
    expect([stateOf(target), target.wires.serialBacklog('a'), heard.serial]).toEqual([present, 4, '']);
    run(20_000);
    expect(heard.serial).toBe('late');
  });

  test('output is told once, also a character that a stop cut in half, and again only in a new future', () => {
    const { target, run, goTo, heard } = debug(busyProgram());
    const { clock } = run(5000);
    target.wires.sendSerial('a', Buffer.from('abc'));
    while (heard.serial === '') run(50);
    goTo(clock);
    run(20_000);
    expect(heard.serial).toBe('abc');
    goTo(clock);
    target.dropFuture();
    run(20_000);
    expect(heard.serial).toBe('abcabc');
  });

  test("a device's replies and pin changes come from the log", () => {
    let calls = 0;
    const device: Device = {
      name: 'dice',
      base: 0x800000,
      size: 2,
      read(_, port) {
        port.drive('PA3', ++calls % 7 === 0 ? 0 : 1);
        return calls % 3 === 0 ? { value: calls, waitStates: 4 } : calls * 7;
      },
    };
    const { target, run, runBack } = debug(program('1: add.w 0x800000,d0; bra.s 1b'));
    target.attach(device);
    const { clock } = run(20_000);
    const [present, made] = [stateOf(target), calls];
    runBack();
    run(clock - target.clock);
    expect([stateOf(target), calls]).toEqual([present, made]);
    run(100);
    expect(calls).toBeGreaterThan(made);
  });
});

describe.skipIf(missing('gcc'))('the cap on memory', () => {
  const PAGES = 64;

  test('thins checkpoints before it drops the oldest history', () => {
    const limit = 16 * PAGES * 4096;
    const { target, run, back, goTo } = debug(scribbler(PAGES), { historyBytes: limit }, smallBoard(0x80000));
    const first = target.clock;
    const states = [];
    for (let n = 0; n < 60; n++) {
      run(20_000);
      states.push(stateOf(target));
      // Going back leaves checkpoints, whatever the speed of the host.
      back();
      expect(target.history.summary().bytes).toBeLessThanOrEqual(limit);
    }
    expect(target.history.summary().firstClock).toBe(first);
    for (const index of [3, 50, 20, 59, 0]) {
      goTo(states[index].clock);
      expect(stateOf(target)).toEqual(states[index]);
    }
  });

  test('drops the oldest history when the log outgrows it', () => {
    const limit = 1 << 20;
    const { target, run, runBack, goTo } = debug(counter(), { historyBytes: limit });
    target.history.mark('start');
    for (let n = 0; n < 100; n++) {
      target.writeMemory(0x4000, new Uint8Array(0x8000).fill(n));
      run(1000);
      expect(target.history.summary().bytes).toBeLessThanOrEqual(limit);
    }
    const present = stateOf(target);
    expect(runBack().clock).toBeGreaterThan(50_000);
    expect(target.history.bookmarks.size).toBe(0);
    goTo(present.clock);
    expect(stateOf(target)).toEqual(present);
  });
});
