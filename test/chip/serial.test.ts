import { describe, expect, it } from 'vitest';
import { ascii, gaps, RESET_HZ, Rig } from './rig.ts';

const [RB, FE, PE, OE, TxEMP, TxRDY, FFULL, RxRDY] = [7, 6, 5, 4, 3, 2, 1, 0].map((bit) => 1 << bit);
const BIT = 1 / 9600;

/** Channel A at 9600 baud with 8 data bits, no parity and one stop bit, but for what is given. */
function channel(registers: Record<string, number> = {}, board?: object) {
  const rig = new Rig(board);
  rig.set('serial', { MCR: 2, MR1A: 0x13, MR2A: 0x07, CSRA: 0xbb, CRA: 0x05 });
  rig.set('serial', registers);
  const sr = (mask = 0xff) => rig.get('serial.SRA') & mask;
  /** Puts levels on RxDA, a bit time each. */
  const line = (levels: string) => {
    for (const level of levels.replaceAll(' ', '')) {
      rig.chip.drivePin('RxDA', level === '1' ? 1 : 0);
      rig.waitSeconds(BIT);
    }
  };
  return {
    rig,
    sr,
    line,
    arrive: (text: string) => {
      for (const byte of ascii(text)) line(`0${[...byte.toString(2).padStart(8, '0')].reverse().join('')}1`);
    },
    read: () => {
      let text = '';
      while (sr(RxRDY)) text += String.fromCharCode(rig.get('serial.RBA'));
      return text;
    },
    write: (text: string) => {
      for (const TBA of ascii(text)) {
        rig.until(() => sr(TxRDY) !== 0);
        rig.set('serial', { TBA });
      }
    },
    drain: () => rig.until(() => sr(TxEMP) !== 0),
  };
}

describe('the transmitter', () => {
  it("follows the manual's example", () => {
    const { rig, sr, write, drain } = channel({ OPCR: 0, OPR: 1, CRA: 0x20 });
    rig.set('serial', { CRA: 0x30, ACR: 0x80, MR1A: 0x93, MR2A: 0x07, CSRA: 0xbb, OPS: 1 });
    rig.set('serial', { CRA: 0x45 });
    expect([sr(), rig.get('serial.ISR'), rig.level('RTSA')]).toEqual([0x0c, 0x01, 0]);
    write('A');
    expect(sr()).toBe(0);
    expect(rig.until(() => sr() === TxRDY) + drain()).toBe(8739);
    expect(rig.output.a).toBe('A');
    write('B'.repeat(3));
    const start = rig.clock;
    write('C'.repeat(960));
    expect(Math.abs(rig.clock - start - RESET_HZ)).toBeLessThanOrEqual(1);
  });

  it.each([
    [
      0x00,
      [50, 110, 134.5, 200, 300, 600, 1200, 1050, 2400, 4800, 7200, 9600, 38400, 76800, 115200, 1843200],
    ],
    [
      0x80,
      [75, 110, 134.5, 150, 300, 600, 1200, 2000, 2400, 4800, 1800, 9600, 19200, 38400, 115200, 1843200],
    ],
  ])('has the baud rates of ACR %i', (ACR, rates) => {
    const { rig, write, drain } = channel({ ACR }, { serial: { sclkHz: 1_843_200 } });
    rates.forEach((baud, CSRA) => {
      rig.set('serial', { CSRA });
      write('U');
      const clocks = (10 * RESET_HZ) / baud;
      expect(Math.abs(drain() - clocks)).toBeLessThan(1 + clocks * 0.003);
    });
  });

  it.each([
    [0x10, 0x00, 7 + 1 / 16],
    [0x10, 0x07, 7.5],
    [0x11, 0x00, 7 + 9 / 16],
    [0x02, 0x07, 10],
    [0x07, 0x08, 10 + 25 / 16],
    [0x1f, 0x0f, 12],
  ])('with MR1 %i and MR2 %i takes %f bit times', (MR1A, MR2A, bits) => {
    const { write, drain } = channel({ MR1A, MR2A });
    write('x');
    expect(drain()).toBe(Math.ceil(bits * BIT * RESET_HZ));
  });

  it('shows the frame on TxD, lowest bit first', () => {
    const { rig, write, drain } = channel({ MR1A: 0x06 });
    const txd = rig.trace('TxDA');
    // 0x43 in seven bits with odd parity: 0 1100001 0 1
    write('\xc3');
    drain();
    expect(gaps(txd).map((clocks) => Math.round(clocks / RESET_HZ / BIT))).toEqual([1, 2, 4, 1, 1]);
    expect(rig.output.a).toBe('C');
  });

  it('drops writes while it is busy or disabled, and says so', () => {
    const { rig, write } = channel();
    write('ab');
    rig.set('serial', { TBA: 0x78, CRA: 0x08 });
    rig.set('serial', { TBA: 0x79 });
    rig.waitSeconds(0.01);
    expect([rig.output.a, rig.warningKeys]).toEqual(['ab', ['transmitter-busy:A', 'transmitter-disabled:A']]);
  });

  it('stops at once when it is reset', () => {
    const { rig, sr, write } = channel();
    write('ab');
    rig.set('serial', { CRA: 0x30 });
    rig.waitSeconds(0.01);
    expect([rig.output.a, sr(), rig.level('TxDA')]).toEqual(['', 0, 1]);
  });

  it('reports its last characters early when asked, and only once', () => {
    const { rig, write, drain } = channel();
    write('abc');
    const state = rig.chip.save();
    rig.chip.serial.a.flushOutput();
    expect([rig.output.a, rig.chip.save()]).toEqual(['abc', state]);
    write('d');
    drain();
    expect(rig.output.a).toBe('abcd');
  });

  it('waits for CTS before each character', () => {
    const { rig, write } = channel({ MR2A: 0x17 });
    write('ab');
    rig.chip.drivePin('CTSA', 1);
    rig.waitSeconds(0.01);
    expect(rig.output.a).toBe('a');
    rig.chip.drivePin('CTSA', 0);
    rig.waitSeconds(10 * BIT);
    expect(rig.output.a).toBe('ab');
  });

  it('negates RTS a bit after the last character of a message', () => {
    const { rig, write } = channel({ MR2A: 0x27, OPCR: 1, CRA: 0x80 });
    const rts = rig.trace('RTSA');
    write('ab');
    rig.set('serial', { CRA: 0x08 });
    rig.waitSeconds(0.01);
    expect(rts).toEqual([[1, Math.ceil(21 * BIT * RESET_HZ)]]);
  });

  it('sends a break after the character in hand, and the held one after the break', () => {
    const { rig, write, drain } = channel();
    write('ab');
    rig.set('serial', { CRA: 0x60 });
    rig.waitSeconds(0.01);
    expect([rig.output.a, rig.level('TxDA')]).toEqual(['a', 0]);
    rig.set('serial', { CRA: 0x70 });
    drain();
    expect(rig.output.a).toBe('ab');
  });

  it('stops between characters for FREEZE, and within one for STP', () => {
    const { rig, write, drain } = channel({ MCR: 0x4002 });
    write('ab');
    rig.chip.runFrozen(100_000);
    expect(rig.output.a).toBe('a');
    rig.wait(1000);
    rig.set('serial', { MCR: 0x8002 });
    rig.wait(100_000);
    rig.set('serial', { MCR: 0x0002 });
    expect([rig.get('serial.ISR') & 8, drain()]).toEqual([8, 7739]);
  });

  it('warns of SCLK on a board without it', () => {
    const { rig, write } = channel({ CSRA: 0xee });
    write('a');
    expect([rig.warningKeys, rig.chip.nextEvent]).toEqual([['no-serial-clock:A'], Infinity]);
  });
});

describe('the receiver', () => {
  it('takes host input at the line rate as it has room, and loses none', () => {
    const { rig, sr, read } = channel({ CRA: 0x02 });
    const text = Array.from({ length: 20_000 }, (_, n) => String.fromCharCode(n % 251)).join('');
    rig.chip.serial.a.send(ascii(text));
    rig.waitSeconds(1);
    rig.set('serial', { CRA: 0x01 });
    expect(rig.until(() => sr(FFULL) !== 0)).toBe(Math.ceil(29.5 * BIT * RESET_HZ));
    let received = '';
    while (rig.chip.serial.a.queued > 0) {
      rig.waitSeconds(0.1);
      received += read();
    }
    expect([received === text, sr(OE)]).toEqual([true, 0]);
  });

  it('gets host input whole if it is enabled before its format is set', () => {
    const { rig, read } = channel({ MR1A: 0, CSRA: 0 });
    rig.chip.serial.a.send(ascii('ok'));
    rig.wait(100);
    rig.set('serial', { MR1A: 0x13, CSRA: 0xbb });
    rig.waitSeconds(20 * BIT);
    expect(read()).toBe('ok');
  });

  it('overruns as the manual says: the fifth character replaces the fourth', () => {
    const { rig, sr, arrive, read } = channel();
    arrive('1234');
    expect(sr(OE)).toBe(0);
    arrive('5');
    expect([sr(0x13), read(), sr(0x13)]).toEqual([OE | FFULL | RxRDY, '1235', OE]);
    rig.set('serial', { CRA: 0x40 });
    expect(sr(OE)).toBe(0);
  });

  it.each([
    [0x03, [PE, FE, 0]],
    [0x23, [PE, PE | FE, PE | FE]],
  ])('keeps errors by character or by block, with MR1 %i', (MR1A, expected) => {
    const { rig, sr, line } = channel({ MR1A });
    line('0 10000000 0 1 1   0 10000000 1 0 1 1   0 11000000 0 1');
    const errors = [1, 1, 3].map((byte) => {
      const status = sr(RB | FE | PE);
      expect(rig.get('serial.RBA')).toBe(byte);
      return status;
    });
    expect(errors).toEqual(expected);
  });

  it('ignores a glitch shorter than half a bit', () => {
    const { rig, sr } = channel();
    rig.pulse('RxDA', 300);
    rig.waitSeconds(0.01);
    expect(sr(RxRDY)).toBe(0);
  });

  it('takes one character for a break, and flags both its ends', () => {
    const { rig, sr, line, read } = channel();
    const changed = () => rig.get('serial.ISR') & 4;
    line('0'.repeat(40));
    expect([sr(RB), changed(), read()]).toEqual([RB, 4, '\0']);
    rig.set('serial', { CRA: 0x50 });
    expect(changed()).toBe(0);
    line('1');
    expect([changed(), read()]).toEqual([4, '']);
  });

  it('negates RTS on a start bit that finds the FIFO full', () => {
    const { rig, arrive, read } = channel({ MR1A: 0x93, OPCR: 1, OPS: 1 });
    arrive('123');
    expect(rig.level('RTSA')).toBe(0);
    arrive('4');
    expect([rig.level('RTSA'), read(), rig.level('RTSA')]).toEqual([1, '1234', 0]);
  });

  it('wakes only for addresses in multidrop while it is disabled', () => {
    const { rig, sr, line, read } = channel({ MR1A: 0x1b, CRA: 0x02 });
    line('0 10000000 0 1   0 01000000 1 1');
    expect([sr(PE), read()]).toEqual([PE, '\x02']);
    rig.set('serial', { CRA: 0x01 });
    line('0 10000000 0 1');
    expect([sr(PE), read()]).toEqual([0, '\x01']);
  });

  it('hears the other channel over a wire', () => {
    const { rig, read } = channel(
      { MR1B: 0x13, MR2B: 7, CSRB: 0xbb, CRB: 4 },
      { wires: [{ from: 'TxDB', to: 'RxDA' }] },
    );
    rig.set('serial', { TBB: 0x5a });
    rig.waitSeconds(0.01);
    expect([read(), rig.output.b]).toEqual(['Z', 'Z']);
  });
});

describe('the looping modes', () => {
  it.each([
    ['automatic echo', 0x47, 'hi'],
    ['remote loopback', 0xc7, ''],
  ])('%s repeats what arrives', (_, MR2A, received) => {
    const { rig, sr, read } = channel({ MR2A });
    rig.chip.serial.a.send(ascii('hi'));
    rig.waitSeconds(0.01);
    expect([rig.output.a, read(), sr()]).toEqual(['hi', received, 0]);
    rig.chip.drivePin('RxDA', 0);
    expect(rig.level('TxDA')).toBe(0);
  });

  it('automatic echo needs the receiver', () => {
    const { rig } = channel({ MR2A: 0x47, CRA: 0x02 });
    rig.chip.drivePin('RxDA', 0);
    expect(rig.level('TxDA')).toBe(1);
    rig.set('serial', { CRA: 0x01 });
    expect(rig.level('TxDA')).toBe(0);
  });

  it.each([
    ['clear', '1', 0],
    ['set', '0000000000 11', 0x04],
  ])('a break in remote loopback leaves the break-change bit %s', (_, before, flag) => {
    const { rig, line } = channel();
    line(before);
    rig.set('serial', { MR2A: 0xc7 });
    for (const levels of ['0000000000 00', '11']) {
      line(levels);
      expect(rig.get('serial.ISR') & 0x04).toBe(flag);
    }
  });

  it('local loopback needs only the transmitter, and keeps TxD high', () => {
    const { rig, sr, write, drain, read } = channel({ MR2A: 0x87, CRA: 0x02, CSRA: 0x0b });
    const txd = rig.trace('TxDA');
    write('ok');
    drain();
    expect([read(), rig.output.a, txd]).toEqual(['ok', '', []]);
    rig.set('serial', { CRA: 0x60 });
    rig.waitSeconds(0.01);
    expect(sr(RB)).toBe(RB);
  });
});

describe('the serial module', () => {
  it('interrupts on RxRDY or FFULL, as MR1 says, until the cause is gone', () => {
    const { rig, arrive, read } = channel({ ILR: 4, IVR: 0x44, IER: 0x02, MR1A: 0x53 });
    arrive('12');
    expect(rig.pending()).toEqual([]);
    arrive('3');
    rig.setMask(0);
    expect([rig.taken, rig.pending()]).toEqual([[0x44], ['serial']]);
    read();
    expect(rig.pending()).toEqual([]);
  });

  it('latches a change of CTS that lasts', () => {
    const { rig } = channel({ ACR: 0x02 });
    expect([rig.get('serial.IPCR'), rig.get('serial.IPCR')]).toEqual([0x30, 0]);
    rig.chip.drivePin('CTSB', 1);
    rig.waitSeconds(20e-6);
    rig.chip.drivePin('CTSB', 0);
    rig.waitSeconds(100e-6);
    expect(rig.get('serial.IPCR')).toBe(0);
    rig.chip.drivePin('CTSB', 1);
    rig.waitSeconds(50e-6);
    const seen = ['IP', 'ISR', 'IPCR', 'ISR'].map((name) => rig.get(`serial.${name}`));
    expect(seen).toEqual([0x02, 0x81, 0x22, 0x01]);
  });

  it('drives the output pins from OP, or from channel A', () => {
    const { rig } = channel({ OPS: 0x12 });
    const pins = () => (['RTSA', 'RTSB', 'RxRDYA', 'TxRDYA'] as const).map((pin) => rig.level(pin));
    expect(pins()).toEqual([1, 0, 0, 1]);
    rig.set('serial', { OPCR: 0x50, OPR: 0x02 });
    expect(pins()).toEqual([1, 1, 1, 0]);
  });

  it('shows XTAL_RDY for a moment after reset', () => {
    const rig = new Rig();
    rig.chip.resetPeripherals();
    expect(rig.get('serial.ISR')).toBe(0x08);
    rig.wait(512);
    expect(rig.get('serial.ISR')).toBe(0);
  });
});

it('host input outlasts a reset of the receiver', () => {
  const { rig, read } = channel();
  rig.chip.serial.a.send(ascii('abc'));
  rig.waitSeconds(50 * BIT);
  rig.set('serial', { CRA: 0x20 });
  expect(read()).toBe('');
  rig.set('serial', { CRA: 0x01 });
  rig.waitSeconds(50 * BIT);
  expect(read()).toBe('abc');
});

it('a reset of the receiver drops all that the host did not send', () => {
  const { rig, read, arrive, write, drain } = channel();
  rig.chip.serial.a.send(ascii('h'));
  rig.waitSeconds(20 * BIT);
  arrive('p');
  rig.set('serial', { MR2A: 0x87 });
  write('l');
  drain();
  rig.set('serial', { MR2A: 0x07, CRA: 0x40 });
  rig.set('serial', { CRA: 0x21 });
  rig.waitSeconds(50 * BIT);
  expect(read()).toBe('h');
});
