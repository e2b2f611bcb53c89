import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { builtCommand } from '../support/command.ts';
import { Gdb } from '../support/gdb.ts';
import { Connection, packet, Rsp } from '../support/rsp.ts';
import { Program, runCommand, scratchFolder, startCommand, startServer } from '../support/server.ts';
import { DEMO_ELF, missing, ROOT } from '../support/toolchain.ts';
import { echoFirmware } from './firmware.ts';

test.each([
  [['--frobnicate'], 'Unknown argument: frobnicate'],
  [['--port', '70000'], '"70000" is not a port'],
  [['--speed', 'warp'], '--speed takes one of auto, realtime, max'],
  [['--serial-a', 'com1'], 'stdio, gdb, tcp:PORT, file:PATH or none'],
  [['-', '--serial-a', 'stdio'], 'GDB is using it'],
  [['--serial-b', 'file:nowhere/log'], 'there is no such folder'],
  [['firmware.elf', ':3333'], '":3333" must come before the images'],
  [['absent.elf'], 'Cannot read absent.elf: there is no such file'],
  [['run'], 'There is nothing to run'],
  [['run', '--demo', '--timeout', 'soon'], '--timeout takes a number'],
])('%j gets one line and status 2', async (args, message) => {
  const { status, stdout, stderr } = await runCommand(args, { cwd: scratchFolder() });
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^mc68340-gdbserver: .*\n$/);
  expect(stderr).toContain(message);
});

test("an IDE's arguments: the ready line stands alone, and only a real client counts for --once", async () => {
  const server = startCommand(['--once', ':0', DEMO_ELF]);
  const port = Number((await server.stdout.next(/^Listening on port (\d+)\n$/))[1]);
  await server.stderr.next(`target extended-remote 127.0.0.1:${port}`);
  expect((await runCommand([`:${port}`])).stderr).toMatch(/^.*port \d+ for GDB: it is in use.*\n$/);

  await (await Connection.open(port)).close();
  const browser = await Connection.open(port);
  browser.write(`POST / HTTP/1.1\r\n\r\n${packet('k')}`);
  await browser.closed;
  expect(browser.received.text).toBe('');

  const rsp = await Rsp.open(port);
  expect(await rsp.ask('?')).toMatch(/^T05/);
  await rsp.close();
  expect(await server.exited).toBe(0);
});

test('on a pipe, standard output has only packets, and retries during start-up get one answer', async () => {
  const { status, stdout } = await runCommand(['-', '--demo'], { input: `+${packet('qC').repeat(2)}` });
  expect([status, stdout]).toEqual([0, `+${packet('QC1')}`]);
});

test('an installation without the examples still serves', async () => {
  const folder = scratchFolder();
  builtCommand();
  for (const part of ['dist/cli', 'package.json'])
    cpSync(join(ROOT, part), join(folder, part), { recursive: true });
  const server = new Program(process.execPath, [join(folder, 'dist/cli/main.js'), '--once', '--port', '0']);
  const rsp = await Rsp.open(Number((await server.stdout.next(/^Listening on port (\d+)\n$/))[1]));
  expect(await rsp.ask('?')).toMatch(/^T05/);
  await rsp.close();
  expect(await server.exited).toBe(0);
});

test('after a detach the terminal hears how the firmware ended, and SIGTERM closes files', async () => {
  const log = join(scratchFolder(), 'a.log');
  const server = await startServer('--demo', '--speed', 'max', '--serial-a', `file:${log}`);
  const rsp = await Rsp.open(server.port);
  await rsp.ask('D');
  await rsp.close();
  await server.stderr.next('exited with status 0');
  server.child.kill('SIGTERM');
  expect(await server.exited).toBe(143);
  expect(readFileSync(log, 'utf8')).toMatch(/^Hailstones[^]*starts at 871\r\n$/);
});

describe.skipIf(missing('gcc'))('a serial channel on TCP', () => {
  test('a late client gets the greeting, and a long paste comes back whole', async () => {
    const server = await startServer(echoFirmware(), '--serial-a', 'tcp:0');
    const [, port] = await server.stderr.next(/channel A is on port (\d+)/);
    await (await Rsp.open(server.port)).ask('D');
    const terminal = await Connection.open(Number(port));
    const paste = Array.from({ length: 1000 }, (_, i) => `line ${i}\n`).join('');
    terminal.write(paste);
    await terminal.received.next('LINE 999\n');
    expect(terminal.received.text).toBe(`>${paste.toUpperCase()}`);
  });

  test('a client that has closed its own half still gets the reply', async () => {
    const server = await startServer(echoFirmware(), '--serial-a', 'tcp:0');
    const [, port] = await server.stderr.next(/channel A is on port (\d+)/);
    const terminal = await Connection.open(Number(port));
    await new Promise<void>((sent) => terminal.socket.end('goodbye', sent));
    await (await Rsp.open(server.port)).ask('D');
    await terminal.closed;
    expect(terminal.received.text).toBe('>GOODBYE');
  });
});

test.skipIf(missing('gdb'))(
  'with the command that the server prints, reverse-next steps over calls',
  async () => {
    const server = await startServer('--demo');
    const [, line] = await server.stderr.next(/Connect with: \S+ (.*)\n/);
    const gdb = await Gdb.start(...line.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', '')));
    await gdb.run('tbreak main.c:62', 'continue', 'next');
    for (let steps = 0; steps < 8; steps++) {
      await gdb.run('reverse-next');
      expect(await gdb.run('frame')).toMatch(/^#0 .*main \(\)/);
    }
  },
);

test('the printed command names the GDB that is installed', async () => {
  const folder = scratchFolder();
  for (const name of ['m68k-elf-gdb', 'm68k-elf-gdb.exe']) writeFileSync(join(folder, name), '');
  builtCommand();
  vi.stubEnv('PATH', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const server = await startServer();
  expect((await server.stderr.next(/Connect with: (\S+) /))[1]).toBe('m68k-elf-gdb');
});

/** Runs a command on a network of its own, which has no way in or out. */
const CUT_OFF = ['--map-root-user', '--net'];

test.skipIf(spawnSync('unshare', [...CUT_OFF, 'true']).status !== 0)(
  'each port that is opened beyond loopback brings a warning',
  async () => {
    const ports = ['--port', '0', '--bdm-port', '0', '--jtag-port', '0', '--serial-a', 'tcp:0'];
    const server = new Program('unshare', [
      ...CUT_OFF,
      process.execPath,
      builtCommand(),
      '--host',
      '0.0.0.0',
      ...ports,
    ]);
    await server.stderr.next(/Connect with/);
    expect(server.stderr.text.match(/open on 0\.0\.0\.0 and has no authentication/g)).toHaveLength(4);
  },
);
