import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BdmWire, probePort } from '../support/probes.ts';
import { Rsp } from '../support/rsp.ts';
import { runCommand, startServer } from '../support/server.ts';

async function start() {
  const server = await startServer('--bdm-port', '0');
  const port = await probePort(server, 'BDM');
  return { server, port, wire: await BdmWire.open(port) };
}

/** Puts `addq.l #1,d0; bra.s .-2` at $1000, and RPC there. */
const COUNTER = '1880 0000 1000 5280 60FC 2480 0000 1000 2080 0000 0000 0000';

test('a line of words is answered by their responses, and a command may span lines', async () => {
  const { wire } = await start();
  expect(await wire.ask('2080 1234 5678')).toBe('0FFFF 10000 10000');
  expect(await wire.ask('2180 0000 0000')).toBe('0FFFF 01234 05678');
  expect(await wire.ask('  2180\t0 \r')).toBe('0FFFF 01234');
  expect(await wire.ask('0')).toBe('05678');
  expect(await wire.ask('1940 0000 1001 0000 0000 0000')).toBe('0FFFF 10000 10000 10001 10000 0FFFF');
  expect(await wire.ask('ffff 0000 0000 0000')).toBe('0FFFF 1FFFF 10000 0FFFF');
});

test('the pin lines halt, step and reset', async () => {
  const { wire } = await start();
  await wire.ask(COUNTER);
  expect(await wire.ask('step')).toBe('frozen');
  expect([await wire.read('2580'), await wire.read('2180')]).toEqual([0x1002, 1]);

  wire.write('0C00\nstatus\n0000\nhalt\n');
  expect(await wire.reply()).toBe('0FFFF');
  expect(await wire.reply()).toBe('running');
  expect(await wire.reply()).toMatch(/^error: The CPU is running/);
  expect(await wire.reply()).toBe('frozen');
  expect(await wire.read('2180')).toBeGreaterThan(2);

  await wire.ask('1880 0000 0000 0000 8000 1C80 0000 1000 0000');
  expect(await wire.ask('reset-halt')).toBe('frozen');
  expect([await wire.read('2580'), await wire.read('258D')]).toEqual([0x1000, 0x8000]);
  expect(await wire.ask('reset-run')).toBe('running');
  expect(await wire.ask('HALT')).toBe('frozen');
  expect(await wire.ask('0C00 0000')).toMatch(/^error: The CPU left background mode at word 1/);
});

test('anything else is an error that sends no frame', async () => {
  const { wire } = await start();
  for (const line of ['', 'hello', 'halt now', '2080 1111 222G', '2080 12345', 'constructor', '\x00\xff']) {
    expect(await wire.ask(line)).toMatch(/^error: \S/);
  }
  expect(await wire.ask('2180 0000 0000')).toBe('0FFFF 00000 00000');
});

test('a line that never ends is refused once, before it does', async () => {
  const { wire } = await start();
  wire.write('0000 '.repeat(1 << 20));
  expect(await wire.reply()).toMatch(/^error: A line may have 1048576 characters/);
  expect(await wire.ask('\nstatus')).toBe('frozen');
});

test('a client that closes its half gets every reply, even to a last line with no end', async () => {
  const { wire } = await start();
  wire.socket.end(`${COUNTER}\n0C00\nhalt\nstatus`);
  await wire.closed;
  expect(wire.received.text.split('\n').slice(1)).toEqual(['0FFFF', 'frozen', 'frozen', '']);
});

test('a client that vanishes in mid-command leaves none of it to the next', async () => {
  const { wire, port } = await start();
  await wire.ask('2080 1234');
  await wire.close();
  expect(await (await BdmWire.open(port)).ask('2180 0000 0000')).toBe('0FFFF 00000 00000');
});

test('a web request is dropped unread, and a second client does not disturb the first', async () => {
  const { wire, port } = await start();
  wire.write('POST / HTTP/1.1\r\nHost: localhost\r\n\r\n2080 1234 5678\n');
  await wire.closed;
  expect(wire.received.text).toBe('');

  const [first, second] = [await BdmWire.open(port), await BdmWire.open(port)];
  await first.ask('2180');
  second.write('reset-run\n');
  await second.closed;
  expect(await first.ask('0000 0000')).toBe('00000 00000');
});

test('a client that stops reading is no longer read, and holds up nobody else', async () => {
  const { server, wire, port } = await start();
  wire.socket.pause();
  // Each blank line earns some ninety bytes, so the replies soon fill every buffer on the way.
  wire.write(`${'\n'.repeat(1 << 20)}2080 1234 5678\n`);
  await sleep(200);
  expect(await (await Rsp.open(server.port)).ask('p0')).toBe('00000000');
  await wire.close();
  await sleep(50);
  expect(await (await BdmWire.open(port)).read('2180')).toBe(0);
});

test('a port in use gets one line', async () => {
  const { port } = await start();
  const { status, stderr } = await runCommand(['--port', '0', '--bdm-port', String(port)]);
  expect(status).toBe(2);
  expect(stderr).toMatch(/^mc68340-gdbserver: Cannot open port \d+ for BDM: it is in use.*\n$/);
});
