import { describe, expect, test } from 'vitest';
import { type BdmPins, createMachine } from '../../src/index.ts';

const NOT_READY = 0x10000;
const ERROR = 0x10001;

/** A probe that knows nothing but the six pins. */
class Driver {
  notReadyFrames = 0;

  constructor(private readonly pins: BdmPins) {}

  resetIntoBdm() {
    const { pins } = this;
    pins.reset = pins.bkpt = false;
    pins.wait(600);
    pins.reset = true;
    this.awaitFreeze();
  }

  awaitFreeze() {
    for (let tries = 0; tries < 1000 && !this.pins.freeze; tries++) this.pins.wait(100);
    expect(this.pins.freeze).toBe(true);
  }

  frame(word: number) {
    const { pins } = this;
    let response = 0;
    for (let bit = 16; bit >= 0; bit--) {
      pins.dsclk = false;
      pins.dsi = ((word >> bit) & 1) === 1;
      response = (response << 1) | Number(pins.dso);
      pins.dsclk = true;
    }
    return response;
  }

  /** Sends a command, and polls with NOP for its result. */
  command(words: number[], resultWords = 1) {
    words.forEach((word) => this.frame(word));
    let response = this.frame(0);
    for (; response === NOT_READY; response = this.frame(0)) this.notReadyFrames++;
    if (response === ERROR) throw new Error('bus error');
    return resultWords === 2 ? ((response << 16) | this.frame(0)) >>> 0 : response;
  }

  setSystem = (code: number, value: number) => this.command([0x2480 + code, ...long(value)]);
  system = (code: number) => this.command([0x2580 + code], 2);
  data = (n: number) => this.command([0x2180 + n], 2);

  step() {
    this.frame(0x0c00);
    this.pins.bkpt = false;
    this.awaitFreeze();
  }
}

const long = (value: number) => [value >>> 16, value & 0xffff];
const [RPC, PCC, ATEMP, SSP, SFC, DFC] = [0x0, 0x1, 0x8, 0xd, 0xe, 0xf];

// prettier-ignore
const PROGRAM = [
  0x7005, // 1000  moveq #5,d0
  0x5280, // 1002  addq.l #1,d0
  0x4afa, // 1004  bgnd
  0x60fe, // 1006  bra.s .
  0xd080, // 1008  add.l d0,d0
  0x4e75, // 100a  rts
];

async function connect(clocksPerEdge: number) {
  const machine = await createMachine();
  machine.bdmPins.clocksPerEdge = clocksPerEdge;
  const driver = new Driver(machine.bdmPins);
  driver.resetIntoBdm();
  driver.setSystem(SFC, 5);
  driver.setSystem(DFC, 5);
  return { machine, driver, pins: machine.bdmPins };
}

describe.each([1, 16])('a bit-banging driver, at %i clocks an edge', (clocksPerEdge) => {
  test('programs MBAR through DFC 7, and finds the modules there', async () => {
    const { driver } = await connect(clocksPerEdge);
    const readSyncr = () => driver.command([0x1940, ...long(0xfffff004)]);
    expect(readSyncr).toThrow('bus error');
    driver.setSystem(DFC, 7);
    driver.command([0x1880, ...long(0x3ff00), ...long(0xfffff001)]);
    expect(readSyncr() & 0xff00).toBe(0x3f00);
  });

  test('downloads, verifies, steps, calls and goes', async () => {
    const { driver, pins } = await connect(clocksPerEdge);
    PROGRAM.forEach((word, n) => driver.command(n === 0 ? [0x1840, ...long(0x1000), word] : [0x1c40, word]));
    expect(PROGRAM.map((_, n) => driver.command(n === 0 ? [0x1940, ...long(0x1000)] : [0x1d40]))).toEqual(
      PROGRAM,
    );

    driver.setSystem(RPC, 0x1000);
    driver.setSystem(SSP, 0x8000);
    driver.step();
    expect([ATEMP, PCC, RPC].map(driver.system)).toEqual([0, 0x1000, 0x1002]);
    expect(driver.data(0)).toBe(5);

    [0x0800, ...long(0x1008)].forEach((word) => driver.frame(word));
    expect(pins.freeze).toBe(false);
    driver.awaitFreeze();
    expect([driver.system(ATEMP), driver.system(PCC), driver.data(0)]).toEqual([1, 0x1004, 11]);

    driver.frame(0x0c00);
    pins.wait(10_000);
    expect(pins.freeze).toBe(false);
    pins.bkpt = false;
    driver.awaitFreeze();
    expect(driver.system(RPC)).toBe(0x1006);
  });

  test('sees "not ready" for as long as RST takes', async () => {
    const { driver } = await connect(clocksPerEdge);
    driver.command([0x0400]);
    // A frame is 34 edges, and the first begins one edge after the command.
    expect(driver.notReadyFrames).toBe(Math.ceil((512 - clocksPerEdge) / (34 * clocksPerEdge)));
  });
});

test('DSO falls when the result is ready', async () => {
  const { driver, pins } = await connect(1);
  driver.frame(0x0400);
  expect(pins.dso).toBe(true);
  pins.wait(512);
  expect(pins.dso).toBe(false);
});

test.each([
  ['BGND is illegal', 0x1004, false, 4],
  ['BKPT takes the hardware breakpoint exception', 0x1006, true, 12],
])('after a reset with BKPT high, %s', async (_, start, pulse, vector) => {
  const { machine, pins } = await connect(16);
  PROGRAM.forEach((word, n) => machine.writeValue(0x1000 + 2 * n, word, 2));
  [0x8000, start].forEach((value, n) => machine.writeValue(4 * n, value));
  machine.writeValue(4 * vector, 0x2000);
  machine.writeValue(0x2000, 0x60fe, 2);
  pins.reset = false;
  pins.reset = true;
  pins.wait(100);
  pins.bkpt = !pulse;
  pins.wait(1000);
  expect([pins.freeze, machine.registers.pc]).toEqual([false, 0x2000]);
});
