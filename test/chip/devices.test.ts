import { describe, expect, it } from 'vitest';
import type { TransferResult } from '../../src/chip/bus/cycle.ts';
import type { CycleReply, Device, DeviceReply } from '../../src/chip/bus/device.ts';
import { gaps, RESET_HZ, Rig } from './rig.ts';

const AT = { name: 'thing', base: 0x800000, size: 0x10 };
const NOP_LOOP = [0x4e71, 0x60fc];

describe('a device', () => {
  it('answers cycles at its own width and speed', () => {
    const rig = new Rig();
    const written: number[][] = [];
    rig.chip.attach({
      ...AT,
      width: 8,
      read: ({ offset }) => ({ value: 0xa0 + offset, waitStates: 2 }),
      write: ({ offset }, value) => void written.push([offset, value]),
      peek: (offset) => offset,
    });
    expect(rig.cycle(0x800004, 4)).toEqual({ ok: true, value: 0xa4a5a6a7, clocks: 20 });
    expect(rig.cycle(0x800002, 2, 0x1234).clocks).toBe(6);
    expect(written).toEqual([
      [2, 0x12],
      [3, 0x34],
    ]);
    expect([...rig.chip.peek(0x80000e, 4)]).toEqual([14, 15]);
  });

  it('follows a chip select, which may end its cycle sooner', () => {
    const rig = new Rig();
    rig.chip.attach({ name: 'lcd', chipSelect: 2, read: ({ offset }) => ({ value: offset, waitStates: 9 }) });
    rig.set('sim40', { CS0BA: 1, CS2AM: 0xf3, CS2BA: 0xffe801 });
    expect(rig.cycle(0xffe842, 2)).toEqual({ ok: true, value: 0x42, clocks: 12 });
    rig.set('sim40', { CS2AM: 0xf5 });
    expect(rig.cycle(0xffe842, 2).clocks).toBe(4);
  });

  it('can ask for a retry or a bus error', () => {
    const rig = new Rig();
    const replies: CycleReply[] = [{ end: 'retry' }, { end: 'retry' }, { value: 7 }, { end: 'busError' }];
    rig.chip.attach({ ...AT, read: () => replies.shift() ?? { end: 'retry' } });
    expect(rig.cycle(0x800000, 2)).toEqual({ ok: true, value: 7, clocks: 9 });
    expect(rig.cycle(0x800000, 2).ok).toBe(false);
    expect(rig.chip.lastBusError?.reason).toBe('read of "thing", which asserted BERR');
    expect([rig.cycle(0x800000, 2).ok, rig.warningKeys]).toEqual([false, ['endless-retry:thing']]);
  });

  it('interrupts after a time and gives its own vector', () => {
    const rig = new Rig();
    rig.setMask(0);
    rig.chip.attach({
      name: 'alarm',
      reset: (port) => port.wakeAfter(1000 / RESET_HZ),
      wake: (port) => port.drive('IRQ5', 0),
      acknowledge(level, port) {
        port.drive('IRQ5', null);
        return 0x60 + level;
      },
    });
    const irq = rig.trace('IRQ5');
    rig.wait(2000);
    expect([irq[0], rig.taken, rig.pending()]).toEqual([[0, 1000], [0x65], []]);
  });

  it('gives a vector through a chip select, even where MBAR overlaps the acknowledge cycle', () => {
    const rig = new Rig();
    rig.chip.mbar = 0xfffff001;
    rig.chip.attach({ name: 'vectors', chipSelect: 3, width: 8, read: ({ offset }) => offset });
    rig.set('sim40', { CS0BA: 1, CS3AM: 0x02, CS3BA: 0xffffff71 });
    rig.chip.drivePin('IRQ3', 0);
    rig.setMask(0);
    expect(rig.taken).toEqual([0xf7]);
  });

  it('gives BKPT an opcode to run', () => {
    const rig = new Rig();
    rig.chip.attach({
      name: 'emulator',
      breakpoint: (number) => (number === 'pin' ? undefined : 0x7000 + number),
    });
    rig.execute([0x484b]);
    rig.wait(200);
    expect([rig.chip.cpu.getRegister(0), rig.taken]).toEqual([3, []]);
    rig.execute(NOP_LOOP);
    rig.pulse('BKPT', 200);
    expect(rig.taken).toEqual([12]);
  });

  it('takes the bus as a master, where watchpoints see it', () => {
    const rig = new Rig();
    const seen: unknown[] = [];
    let results: readonly TransferResult[] = [];
    rig.chip.cpu.probe = { access: (...access) => seen.push(access) };
    rig.set('sim40', { MCR: 0x618f });
    rig.chip.attach({
      name: 'master',
      reset: (port) =>
        port.requestBus([
          { address: 0x3000, size: 4, fc: 5, value: 0xcafef00d },
          { address: 0x3002, size: 2, fc: 5 },
        ]),
      transferred: (done) => (results = done),
    });
    rig.wait(100);
    expect(results).toEqual([]);
    rig.set('sim40', { MCR: 0x608f });
    rig.wait(100);
    expect(results.map(({ value }) => value)).toEqual([0xcafef00d, 0xf00d]);
    expect(seen[0]).toEqual([0x3000, 4, true, 0xcafef00d, 'external']);
  });

  it('is replayed through the seam without being called', () => {
    let calls = 0;
    const device: Device = {
      ...AT,
      watch: ['PA0'],
      read(_, port) {
        port.wakeAfter(5e-6);
        return ++calls;
      },
      wake: (port) => port.drive('PA0', ++calls % 3 ? 0 : 1),
      pinChanged: (_, level, port) =>
        port.requestBus([{ address: 0x3000, size: 2, fc: 5, value: ++calls + level }]),
    };
    const rig = new Rig();
    rig.chip.attach(device);
    // add.w 0x800000,d0; divu.w #1,d1; bra back
    rig.execute([0xd079, 0x0080, 0x0000, 0x82fc, 0x0001, 0x60f4]);
    const start = rig.chip.save();
    const log: DeviceReply[] = [];
    rig.chip.deviceSeam = (call) => log[log.push(JSON.parse(JSON.stringify(call()))) - 1];
    rig.wait(5000);
    const [end, recorded] = [rig.chip.save(), calls];
    expect(log.some(({ actions }) => actions[0]?.kind === 'requestBus')).toBe(true);

    rig.chip.restore(start);
    rig.chip.deviceSeam = () => log.shift()!;
    rig.wait(5000);
    expect([rig.chip.save(), calls, log]).toEqual([end, recorded, []]);
  });

  it('is refused if its place makes no sense', () => {
    expect(() => new Rig().chip.attach({ name: 'x', base: 0 })).toThrow(
      'Device "x": give both base and size',
    );
  });
});

describe('pins', () => {
  it('hand the bus over by BR, BG and BGACK, and HALT holds it', () => {
    const rig = new Rig();
    // addq.l #1,d0; bra back
    rig.execute([0x5280, 0x60fc]);
    const progress = () => {
      const before = rig.chip.cpu.getRegister(0);
      rig.wait(100);
      return rig.chip.cpu.getRegister(0) > before;
    };
    rig.chip.drivePin('BR', 0);
    expect([rig.level('BG'), progress()]).toEqual([0, false]);
    rig.chip.drivePin('BGACK', 0);
    rig.chip.drivePin('BR', 1);
    expect([rig.level('BG'), progress()]).toEqual([1, false]);
    rig.chip.drivePin('BGACK', 1);
    expect(progress()).toBe(true);
    rig.chip.drivePin('HALT', 0);
    expect(progress()).toBe(false);
  });

  it('report each edge at its own clock, even within a long instruction', () => {
    const rig = new Rig();
    rig.set('timer1', { PREL1: 1, CR: 0x8205 });
    const tout = rig.trace('TOUT1');
    rig.execute([0x82fc, 0x0001, 0x60fa]);
    rig.wait(400);
    expect(new Set(gaps(tout))).toEqual(new Set([4]));
  });
});
