import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { probePort } from '../support/probes.ts';
import { Connection, Rsp } from '../support/rsp.ts';
import { Program, startServer } from '../support/server.ts';
import { missing, ROOT, tool } from '../support/toolchain.ts';

/** Places in the boundary register, from the manual's table. */
const Cell = { TxDA: 32n, TIN2: 30n, TGATE1: 131n };

async function start() {
  const server = await startServer('--demo', '--jtag-port', '0');
  return { port: await probePort(server, 'JTAG'), gdb: await Rsp.open(server.port) };
}

/** Runs commands after the example configuration, and gives the values of those in brackets. */
async function openocd(port: number, ...commands: string[]) {
  const each = (lines: string[]) => lines.flatMap((line) => ['-c', line.replace(/^\[/, 'echo result:[')]);
  const program = new Program(tool('openocd'), [
    ...each([`set JTAG_PORT ${port}`, 'telnet_port disabled', 'tcl_port disabled']),
    ...['-f', join(ROOT, 'examples', 'openocd', 'mc68340.cfg')],
    ...each(['init', ...commands, 'shutdown']),
  ]);
  expect(await program.exited, program.stderr.text).toBe(0);
  const log = program.stderr.text;
  return { log, results: [...log.matchAll(/^result:(\w+)/gm)].map((match) => BigInt(`0x${match[1]}`)) };
}

describe.skipIf(missing('openocd'))('OpenOCD', () => {
  test('finds a 3-bit instruction register, a bypass register and 132 boundary cells', async () => {
    const { port } = await start();
    const { log, results } = await openocd(
      port,
      'irscan mc68340.tap $BYPASS',
      '[drscan mc68340.tap 16 0x1235]',
      'irscan mc68340.tap $SAMPLE',
      `[drscan mc68340.tap 148 0xbeef]`,
    );
    // `init` scans the instruction register, and checks its length and what it captures.
    expect(log).toContain('does not have valid IDCODE');
    expect(log).not.toMatch(/Error|IR capture/);
    expect(results[0]).toBe(0x1235n << 1n);
    expect(results[1] >> 132n).toBe(0xbeefn);
  });

  test('reports an instruction register of another length, so that check can fail', async () => {
    const { port } = await start();
    const commands = [
      'adapter driver remote_bitbang',
      'remote_bitbang host 127.0.0.1',
      `remote_bitbang port ${port}`,
    ];
    const quiet = ['gdb', 'telnet', 'tcl'].map((name) => `${name}_port disabled`);
    const script = [...commands, ...quiet, 'jtag newtap chip tap -irlen 5 -irmask 0x1f', 'init', 'shutdown'];
    await new Program(tool('openocd'), ['-c', script.join('; ')]).stderr.next('IR capture error');
  });

  test('samples the pins, and drives them under EXTEST until the next scan', async () => {
    const { port, gdb } = await start();
    const [before] = (await openocd(port, '[sample]')).results;
    await gdb.monitor('pin TIN2 0');
    await gdb.monitor('pin TGATE1 0');
    const [after] = (await openocd(port, '[sample]')).results;
    expect(before ^ after).toBe((1n << Cell.TIN2) | (1n << Cell.TGATE1));

    const preload = `drscan mc68340.tap 132 0x${(after & ~(1n << Cell.TxDA)).toString(16)}`;
    await openocd(port, 'irscan mc68340.tap $SAMPLE', preload, 'irscan mc68340.tap $EXTEST');
    expect(await gdb.monitor('pin TxDA')).toBe('TxDA=0\n');
    await openocd(port);
    expect(await gdb.monitor('pin TxDA')).toBe('TxDA=1\n');
  });

  test('restarts running firmware with SRST', async () => {
    const { port, gdb } = await start();
    // bra.s *
    await gdb.ask('M8000,2:60fe');
    gdb.send('c8000');
    await openocd(port, 'adapter assert srst', 'sleep 20', 'adapter deassert srst', 'sleep 20');
    // The demo has run from its start to its end.
    expect(await gdb.reply()).toBe('W00');
  });
});

describe('the JTAG port', () => {
  const clock = (tms: string) => [...tms].map((bit) => (bit === '1' ? '26' : '04')).join('');

  test('lets go of the chip when its client vanishes', async () => {
    const { port, gdb } = await start();
    const client = await Connection.open(port);
    // EXTEST, then SRST, then zeros into every cell.
    client.write(`${clock('01100' + '001' + '10')}s${clock('100' + '0'.repeat(131) + '110')}R`);
    await client.received.next(/[01]/);
    expect(await gdb.monitor('pin TxDA')).toBe('TxDA=0\n');
    await client.close();
    await expect.poll(() => gdb.monitor('pin TxDA')).toBe('TxDA=1\n');
    await gdb.monitor('delay 1');
    expect(await gdb.monitor('pin RESET')).toBe('RESET=1\n');
  });

  test('drops a web request unread', async () => {
    const client = await Connection.open((await start()).port);
    client.write('GET /RRRR HTTP/1.1\r\n\r\n');
    await client.closed;
    expect(client.received.text).toBe('');
  });
});
