/** `npm run soak`: one server through many rounds of connect, load, run, interrupt and drop. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { readImageFile } from '../../src/image/file.ts';
import { builtCommand } from '../support/command.ts';
import { batchGdb, connectTo } from '../support/gdb.ts';
import { BdmWire, probePort } from '../support/probes.ts';
import { Rsp } from '../support/rsp.ts';
import { Program, type Server } from '../support/server.ts';
import { DEMO_ELF, missing } from '../support/toolchain.ts';

const ROUNDS = Number(process.env.SOAK_ROUNDS ?? 1000);
/** History is meant to grow until it meets its cap, so the cap is one that it meets early. */
const HISTORY = process.env.SOAK_HISTORY ?? '8M';
const SAMPLES = 10;
/** Samples before this one are the warm-up. */
const BASELINE = 3;
const MIB = 1 << 20;
const ALLOWED_GROWTH = { heapUsed: 2 * MIB, external: 2 * MIB, rss: 24 * MIB, handles: 0 };

const demo = readImageFile(DEMO_ELF);
const hex = (value: number) => value.toString(16);
const addressOf = (name: string) => hex(demo.symbols.find(name)!.address);

/** The ways in which a client can go. */
const DROPS: ((client: Rsp) => unknown)[] = [
  () => {},
  (client) => client.ask('D'),
  (client) => client.ask('vKill;1'),
  (client) => client.write('$m1000,'),
  (client) => client.send('c'),
  (client) => client.write('$m0,100000#1a'.repeat(8)),
];

async function round(number: number, server: Server, bdmPort: number): Promise<void> {
  const client = await Rsp.open(server.port);
  await client.ask('qSupported:swbreak+');
  await client.ask('QStartNoAckMode');
  await client.monitor('reset');
  for (const { address, data } of demo.segments) {
    // Code that changes has to be translated again.
    for (const bytes of [Buffer.alloc(data.length, number), Buffer.from(data)]) {
      expect(await client.ask(`M${hex(address)},${hex(data.length)}:${bytes.toString('hex')}`)).toBe('OK');
    }
  }
  await client.ask(`Z0,${addressOf('report')},2`);
  expect(await client.ask(`c${addressOf('_start')}`)).toContain('swbreak');
  expect(await client.ask(`m${addressOf('best')},c`)).toBe('000000020000000100000002');
  await client.ask(`z0,${addressOf('report')},2`);
  // These are left for the server to clear. The next round would stop at the first if it did not.
  await client.ask(`Z0,${addressOf('main')},2`);
  await client.ask('Z2,800000,4');

  client.send('c');
  await sleep(5 + (number % 20));
  client.write('\x03');
  expect(await client.reply()).toMatch(/^(T02|W00)/);
  const wire = await BdmWire.open(bdmPort);
  expect(await wire.ask('status')).toBe('frozen');
  await wire.close();

  await DROPS[number % DROPS.length](client);
  await client.close();
}

async function roundWithGdb(server: Server): Promise<void> {
  const commands = [
    connectTo(server),
    'monitor reset',
    'load',
    'break fly if start == 27',
    'continue',
    'disconnect',
  ];
  expect((await batchGdb(commands, DEMO_ELF)).output).toContain('start=27');
}

test(`memory is flat over ${ROUNDS} rounds`, async () => {
  const probe = new URL('memory-probe.js', import.meta.url).href;
  const options = ['--port', '0', '--bdm-port', '0', '--history', HISTORY];
  const program = new Program(process.execPath, [
    '--expose-gc',
    '--import',
    probe,
    builtCommand(),
    ...options,
  ]);
  const server = Object.assign(program, { port: Number((await program.stdout.next(/port (\d+)\n/))[1]) });
  const bdmPort = await probePort(server, 'BDM');

  const samples = [];
  console.log('rounds   heap MiB   buffers MiB   resident MiB   handles');
  for (let done = 0; samples.length < SAMPLES;) {
    while (done < (ROUNDS * (samples.length + 1)) / SAMPLES) await round(done++, server, bdmPort);
    if (!missing('gdb')) await roundWithGdb(server);
    server.child.kill('SIGUSR2');
    const sample = JSON.parse((await server.stderr.next(/^memory (.*)\n/m))[1]);
    samples.push(sample);
    const [heap, buffers, resident] = [sample.heapUsed, sample.external, sample.rss].map((n) =>
      (n / MIB).toFixed(1),
    );
    console.log(
      `${done}`.padStart(6) +
        heap.padStart(11) +
        buffers.padStart(14) +
        resident.padStart(15) +
        `${sample.handles}`.padStart(10),
    );
  }

  expect(server.stderr.text).not.toMatch(/error|warning/i);
  for (const [name, allowed] of Object.entries(ALLOWED_GROWTH)) {
    expect(samples[SAMPLES - 1][name] - samples[BASELINE - 1][name], name).toBeLessThanOrEqual(allowed);
  }
});
