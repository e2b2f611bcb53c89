import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hexOf, packet } from '../support/rsp.ts';
import { ROOT } from '../support/toolchain.ts';
import { LOOP, serveLoop } from './in-process.ts';

test.each(['reset', 'reset halt', 'reset init', 'RESET 0', 'bdm-reset', 'bdm_reset', 'system_reset'])(
  '"%s" resets and halts, keeps RAM, and warns of GDB\'s cache',
  async (line) => {
    const { rsp, target } = await serveLoop();
    await rsp.ask('vCont;r1000,1006');
    expect(await rsp.monitor(line)).toContain('maintenance flush register-cache');
    expect([target.running, target.readRegister('pc')]).toEqual([false, LOOP.start]);
    expect(await rsp.ask('m2000,4')).toBe('00000001');
  },
);

test('"reset run" runs until "halt"', async () => {
  const { rsp, target } = await serveLoop();
  await rsp.monitor('reset run');
  await rsp.monitor('sleep 10');
  expect(target.running).toBe(true);
  await rsp.monitor('halt');
  expect(target.running).toBe(false);
  expect(target.readRegister('d0')).toBeGreaterThan(0);
});

test('a delay while halted passes emulated time and runs nothing', async () => {
  const { rsp, target } = await serveLoop();
  await rsp.monitor('cycles');
  await rsp.monitor('bdm-sleep 1000');
  // The chip leaves reset at 8.388608 MHz.
  expect(await rsp.monitor('cycles')).toContain('\n8388608 clocks since last asked');
  expect(target.readRegister('pc')).toBe(LOOP.start);
});

test('a slow command keeps GDB from timing out, and Ctrl-C ends it', async () => {
  const { rsp } = await serveLoop();
  await rsp.monitor('resume');
  rsp.send(`qRcmd,${hexOf('delay 600000')}`);
  await rsp.received.next('$O#4f');
  rsp.write('\x03');
  expect(await rsp.reply()).toBe('OK');
});

test('a log that begins after a fast run does not flood the client before Ctrl-C is heard', async () => {
  const { rsp, target } = await serveLoop();
  target.run({ kind: 'continue', untilClock: 100_000_000 });
  await rsp.monitor('log instructions');
  const began = target.clock;
  rsp.write(`${packet('c')}\x03`);
  expect(await rsp.reply()).toMatch(/^T02/);
  expect(rsp.console).toContain('addq');
  expect(target.clock - began).toBeLessThan(200_000);
});

test('serial input takes escapes and quotes', async () => {
  const { rsp, target } = await serveLoop();
  await rsp.monitor(String.raw`serial b "a  b\r\x00"`);
  expect(target.wires.serialBacklog('b')).toBe(6);
});

test.each([
  ['frobnicate', 'There is no monitor command "frobnicate"'],
  ['reset now', 'Unexpected "now".\nUsage: monitor reset [halt|init|run]'],
  ['delay soon', 'Expected a number for the delay, not "soon"'],
  ['catch irq 8', '8 is too large'],
  ['catch reset nonsense', 'not "nonsense"'],
  ['watch nobody', 'no symbol "nobody"'],
  ['pin PZ9', 'There is no pin PZ9'],
  ['goto nowhere', 'There is no bookmark "nowhere"'],
  ['bookmark 12', 'Choose another name'],
  ['log bus ../elsewhere', 'does not name a file inside'],
  ['exit', 'decides when it ends'],
])('"%s" is explained, and fails', async (line, message) => {
  const { rsp } = await serveLoop();
  expect(await rsp.ask(`qRcmd,${hexOf(line)}`)).toBe('E01');
  expect(rsp.console).toContain(message);
  expect(await rsp.monitor('catch')).toBe('Catching: nothing.\n');
});

test('the manual has every command that help lists', async () => {
  const { rsp } = await serveLoop();
  const manual = readFileSync(join(ROOT, 'docs', 'monitor.md'), 'utf8');
  const names = (await rsp.monitor('help')).match(/(?<=^ +)[a-z-]+/gm)!;
  expect(names).toContain('snapshot');
  expect(names.filter((name) => !manual.includes(`\`${name}`))).toEqual([]);
});
