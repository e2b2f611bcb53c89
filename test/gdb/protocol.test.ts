import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { PACKET_SIZE } from '../../src/gdb/protocol/framing.ts';
import { memoryMapXml, targetXml } from '../../src/gdb/target-xml.ts';
import { hexOf, packet } from '../support/rsp.ts';
import { missing, tool } from '../support/toolchain.ts';
import { LOOP, serveLoop } from './in-process.ts';

describe('the link', () => {
  test('acknowledges, repeats on request, and stops acknowledging when asked', async () => {
    const { rsp } = await serveLoop();
    rsp.write(`$qC#00${packet('qC')}-${packet('QStartNoAckMode')}+${packet('qAttached')}`);
    await rsp.received.next(packet('1'));
    expect(rsp.received.text).toBe(`-+${packet('QC1')}${packet('QC1')}+${packet('OK')}${packet('1')}`);
  });

  test('an unknown packet gets an empty reply, and a malformed or endless one an error', async () => {
    const { rsp } = await serveLoop();
    for (const unknown of ['', 'vMustReplyEmpty', 'qCx', 'valueOf', 'Z9,0,2', 'qXfer:threads:read::0,1']) {
      expect(await rsp.ask(unknown), unknown).toBe('');
    }
    for (const bad of [
      'm',
      'm10',
      'm10,zz',
      'm100000000,1',
      'M0,2:00',
      'P0=1',
      'Z0,0,2;X5,22',
      'p99',
      'Z2,0,0',
      'F0',
    ]) {
      expect(await rsp.ask(bad), bad).toBe('E01');
    }
    expect(await rsp.ask(`X0,1:${'a'.repeat(8 * PACKET_SIZE)}`)).toBe('E01');
    expect(await rsp.ask('qSupported')).toContain('PacketSize=');
  });

  test('a client that does not read is not answered further, and then gets everything in order', async () => {
    const { rsp, target } = await serveLoop();
    const reads = 120;
    rsp.socket.pause();
    rsp.write(packet('m0,ffffffff').repeat(reads) + packet('P0=00000007'));
    await sleep(300);
    expect(target.readRegister('d0')).toBe(0);
    rsp.socket.removeAllListeners('data').resume();
    await expect.poll(() => target.readRegister('d0'), { timeout: 20_000 }).toBe(7);
  });
});

describe('registers', () => {
  test('a client that has not read the description sees only the core', async () => {
    const { rsp } = await serveLoop();
    expect(await rsp.ask('g')).toMatch(/^[0-9a-f]{120}000080000000270000001000$/);
    expect(await rsp.ask('p12')).toBe('xxxxxxxx');
    let xml = '';
    for (let more = true; more;) {
      const piece = await rsp.ask(`qXfer:features:read:target.xml:${xml.length.toString(16)},100`);
      xml += piece.slice(1);
      more = piece[0] === 'm';
    }
    expect(xml).toMatch(/"vbr" bitsize="32" regnum="18"[^]*"mbar" bitsize="32" regnum="26"[^]*<\/target>/);
    expect(await rsp.ask('p15')).toBe('00008000');
  });

  test('G changes a register without its other names changing it back', async () => {
    const { rsp, target } = await serveLoop();
    await rsp.ask('qXfer:features:read:target.xml:0,1');
    const before = await rsp.ask('g');
    expect(await rsp.ask(`G${before.slice(0, 15 * 8)}00004000${before.slice(16 * 8)}`)).toBe('OK');
    expect(target.readRegister('ssp')).toBe(0x4000);
  });
});

describe('memory', () => {
  test('binary data survives both ways, and reads stop short where memory ends', async () => {
    const { rsp } = await serveLoop();
    expect(await rsp.ask('X3000,6:}\x04}\x03}]}\x0a\x03\xff')).toBe('OK');
    expect(await rsp.ask('m3000,6')).toBe('24237d2a03ff');
    expect(await rsp.ask('x3000,6')).toBe('b}\x04}\x03}]}\x0a\x03\xff');
    expect(await rsp.ask('x0,0')).toBe('b');
    expect(await rsp.ask('mfffffe,8')).toBe('0000');
    expect(await rsp.ask('m1000000,1')).toBe('E0e');
    expect(await rsp.ask('Mfffffe,4:01020304')).toBe('E0e');
    expect(await rsp.ask('m0,100000000')).toHaveLength(PACKET_SIZE);
  });

  test('a block that was got ready in advance is not given once memory has changed', async () => {
    const { rsp } = await serveLoop();
    await rsp.ask('m100000,20000');
    await rsp.ask('M120000,2:abcd');
    expect((await rsp.ask('m120000,20000')).slice(0, 6)).toBe('abcd00');
    expect(await rsp.ask('m140000,20000')).toBe('0'.repeat(0x40000));
  });

  test('qCRC gives the check value of CRC-32/MPEG-2', async () => {
    const { rsp } = await serveLoop();
    await rsp.ask(`M3000,9:${hexOf('123456789')}`);
    expect(await rsp.ask('qCRC:3000,9')).toBe('C376e6e7');
    expect(await rsp.ask('qCRC:fffff0,100000000')).toBe('E0e');
  });

  test('in the map, RAM wins wherever memories overlap', () => {
    const map = memoryMapXml([
      { name: 'boot', type: 'rom', base: 0, size: 0x20000 },
      { name: 'sram', type: 'ram', base: 0, size: 0x10000 },
      { name: 'top', type: 'flash', base: 0xffff0000, size: 0x10000 },
    ]);
    expect(
      [...map.matchAll(/type="(\w+)" start="(\w+)" length="(\w+)"/g)].map((m) => m.slice(1).join(' ')),
    ).toEqual([
      'ram 0x00000000 0x10000',
      'flash 0x00010000 0x10000',
      'ram 0x00020000 0xfffd0000',
      'flash 0xffff0000 0x10000',
    ]);
  });

  test.skipIf(missing('xmllint'))('the description is well-formed XML', () => {
    const query = ['--nonet', '--xpath', 'count(//reg[@type="code_ptr"])', '-'];
    expect(execFileSync(tool('xmllint'), query, { input: targetXml(), encoding: 'utf8' }).trim()).toBe('1');
  });

  test('vFile serves one name, and never the host', async () => {
    const { rsp } = await serveLoop();
    const name = (await rsp.ask('qXfer:exec-file:read::0,100')).slice(1);
    expect(await rsp.ask(`vFile:open:${hexOf(import.meta.filename)},0,0`)).toBe('F-1,2');
    expect(await rsp.ask(`vFile:open:${hexOf(name)},1,0`)).toBe('F-1,1e');
    expect(await rsp.ask(`vFile:open:${hexOf(name)},0,0`)).toBe('F1');
    expect(await rsp.ask('vFile:pread:1,4,0')).toBe('F4;\x7fELF');
  });
});

describe('running', () => {
  test('stop replies name the kind of breakpoint only to a client that asks', async () => {
    const { rsp } = await serveLoop();
    await rsp.ask('Z0,1002,2');
    expect(await rsp.ask('c')).toMatch(/^T050e:.*11:00001002;thread:1;$/);
    await rsp.ask('qSupported:swbreak+;hwbreak+');
    expect(await rsp.ask('vCont;C05:1;s')).toMatch(/^T05swbreak:;/);
    await rsp.ask('Z1,1006,2');
    expect(await rsp.ask('c')).toMatch(/^T05hwbreak:;.*11:00001006;/);
  });

  test('a breakpoint sent again takes the new conditions, of which any may hold', async () => {
    const { rsp, target } = await serveLoop();
    const d0Is = (n: string) => `X7,26000022${n}1327`;
    await rsp.ask(`Z0,1002,2;${d0Is('02')}`);
    await rsp.ask(`Z0,1002,2;${d0Is('09')}${d0Is('05')}`);
    await rsp.ask('c');
    expect(target.readRegister('d0')).toBe(5);
  });

  test('a watchpoint reports the watched byte, after the write', async () => {
    const { rsp } = await serveLoop();
    await rsp.ask('Z2,2001,1');
    expect(await rsp.ask('c')).toMatch(/^T05watch:2001;.*11:00001006;/);
  });

  test('a range step runs to the end of its range', async () => {
    const { rsp } = await serveLoop();
    expect(await rsp.ask('vCont;r1000,1006:1;c')).toContain('11:00001006;');
  });

  test('each resume has one stop reply, however many times Ctrl-C comes', async () => {
    const { rsp } = await serveLoop();
    rsp.write(`${packet('c')}\x03\x03`);
    expect(await rsp.reply()).toMatch(/^T02/);
    rsp.write('\x03');
    expect(await rsp.ask('qC')).toBe('QC1');
    expect(await rsp.ask('s')).toMatch(/^T05/);
  });

  test('a Ctrl-C that crosses a stop halts a resume that follows at once, but not a later one', async () => {
    const { rsp } = await serveLoop();
    await rsp.ask('s');
    rsp.write(`\x03${packet('s')}`);
    expect(await rsp.reply()).toMatch(/^T02.*11:00001002;/);
    await rsp.ask('s');
    rsp.write('\x03');
    await sleep(300);
    expect(await rsp.ask('s')).toMatch(/^T05/);
  });

  test('Ctrl-C ends a search backwards', async () => {
    const { rsp, target } = await serveLoop();
    target.run({ kind: 'continue', untilClock: 5_000_000 });
    await rsp.ask('Z0,1002,2;X3,220027');
    rsp.write(`${packet('bc')}\x03`);
    expect(await rsp.reply()).toMatch(/^T02/);
    expect(target.clock).toBeGreaterThan(1_000_000);
  });

  test('a halt by someone else ends the wait, and a resume by someone else can be joined', async () => {
    const { rsp, target } = await serveLoop();
    rsp.send('c');
    await expect.poll(() => target.running).toBe(true);
    target.halt();
    expect(await rsp.reply()).toMatch(/^T02/);
    void target.start({ kind: 'continue' });
    await rsp.ask('Z0,1006,2');
    expect(await rsp.ask('c')).toContain('11:00001006;');
  });

  test('a client that vanishes leaves the machine running, with none of its points or settings', async () => {
    const { rsp, target, connect } = await serveLoop();
    await rsp.ask('Z0,1002,2;X3,220027');
    await rsp.ask('Z3,2000,4');
    for (const line of ['watch 0x3000', 'catch all', 'step-interrupts on', 'log pins'])
      await rsp.monitor(line);
    rsp.send('c');
    await expect.poll(() => target.running).toBe(true);
    await rsp.close();

    const next = await connect();
    expect(await next.ask('?')).toMatch(/^T05/);
    expect(await next.ask('m1000,8')).toBe(LOOP.code);
    expect([target.stepIntoInterrupts, target.listenerCount('pin')]).toEqual([false, 0]);
    // It now writes to what the first client watched.
    await next.ask('M1004,2:3000');
    expect(target.run({ kind: 'continue', untilClock: target.clock + 1000 }).kind).toBe('limit');
  });
});
