import { expect, onTestFinished } from 'vitest';
import { presetBoard } from '../../src/board/board.ts';
import { Debugger } from '../../src/debug/index.ts';
import { type GdbOptions, serveGdb } from '../../src/gdb/server.ts';
import { Rsp } from '../support/rsp.ts';

/** `addq.l #1,d0`, `move.l d0,$2000.w` and a branch back. */
export const LOOP = { start: 0x1000, store: 0x1002, branch: 0x1006, code: '528021c0200060f8' };

/** A halted machine at the start of LOOP, served in this process, and a client. An internal error fails the test. */
export async function serveLoop(options: GdbOptions = {}, hostFolder?: string) {
  const target = new Debugger(presetBoard(), { historyBytes: 16 << 20, hostFolder });
  target.writeMemory(0, Buffer.from('0000800000001000', 'hex'));
  target.writeMemory(LOOP.start, Buffer.from(LOOP.code, 'hex'));
  target.reset();
  const warnings: string[] = [];
  const listener = await serveGdb(target, { ...options, warn: (message) => warnings.push(message) });
  onTestFinished(async () => {
    await listener.close();
    target.close();
    expect(warnings.filter((message) => message.startsWith('Internal error'))).toEqual([]);
  });
  const connect = () => Rsp.open(listener.port);
  return { target, warnings, connect, rsp: await connect() };
}
