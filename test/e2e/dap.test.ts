import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { DebugClient } from '@vscode/debugadapter-testsupport';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launchConfiguration, lineOf, PITR, WORKSPACE } from '../support/launch.ts';
import { missing, tool } from '../support/toolchain.ts';
import { Transcript } from '../support/transcript.ts';

const ADAPTER = createRequire(import.meta.url).resolve('cdt-gdb-adapter/dist/debugTargetAdapter.js');
const THREAD = { threadId: 1 };
const PATIENCE_MS = 30_000;

/** The adapter leads a process group, which its GDB and its server join. */
class Editor extends DebugClient {
  readonly adapter = spawn(process.execPath, [ADAPTER], {
    detached: true,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  readonly output = new Transcript();

  constructor() {
    super(process.execPath, ADAPTER, 'gdbtarget');
    this.defaultTimeout = PATIENCE_MS;
    this.connect(this.adapter.stdout, this.adapter.stdin);
    this.on('output', ({ body }) => this.output.add(body.output));
    onTestFinished(() => void this.signalGroup('SIGKILL'));
  }

  /** False if no process is left in the group. */
  signalGroup(signal: NodeJS.Signals | 0): boolean {
    try {
      return process.kill(-this.adapter.pid!, signal);
    } catch {
      return false;
    }
  }

  /** F5. */
  async launchDemo(breakpoints: { line: number; condition?: string }[]) {
    await this.initializeRequest();
    const configuration = { ...launchConfiguration('gdbtarget'), gdb: tool('gdb') };
    await Promise.all([this.waitForEvent('initialized'), this.launchRequest(configuration)]);
    await this.setBreakpoints(breakpoints);
    return this.stopAfter(this.configurationDoneRequest());
  }

  setBreakpoints(breakpoints: { line: number; condition?: string }[]) {
    return this.setBreakpointsRequest({ source: { path: join(WORKSPACE, 'main.c') }, breakpoints });
  }

  /** The innermost frame at the stop that follows a request. */
  async stopAfter(request: Promise<unknown>) {
    await Promise.all([this.waitForEvent('stopped'), request]);
    await this.threadsRequest();
    return (await this.stackTraceRequest(THREAD)).body.stackFrames[0];
  }

  async variables(frameId: number, scopeName: string) {
    const { scopes } = (await this.scopesRequest({ frameId })).body;
    const { variablesReference } = scopes.find(({ name }) => name.startsWith(scopeName))!;
    const { variables } = (await this.variablesRequest({ variablesReference })).body;
    return Object.fromEntries(variables.map(({ name, value }) => [name, value]));
  }

  async evaluate(frameId: number, expression: string) {
    return (await this.evaluateRequest({ frameId, expression })).body.result;
  }

  async leave() {
    await this.disconnectRequest();
    this.adapter.stdin.end();
    await once(this.adapter, 'exit');
    await expect.poll(() => this.signalGroup(0), { timeout: PATIENCE_MS }).toBe(false);
  }
}

describe.skipIf(missing('gdb') || process.platform === 'win32')('cdt-gdb-adapter', () => {
  test('launches, loads, breaks, inspects, steps, pauses, restarts and leaves no process behind', async () => {
    const editor = new Editor();
    const line = lineOf('flight->start = start;');
    expect(await editor.launchDemo([{ line, condition: 'start == 27' }])).toMatchObject({ name: 'main' });
    expect(editor.output.text).toContain('Loading section .text');

    let frame = await editor.stopAfter(editor.continueRequest(THREAD));
    expect(frame).toMatchObject({ name: 'fly', line, source: { path: join(WORKSPACE, 'main.c') } });
    await editor.output.next('25 lands after 23 steps, from a peak of 88');
    expect(await editor.variables(frame.id, 'Local')).toMatchObject({ start: '27', height: '27' });
    const registers = await editor.variables(frame.id, 'Registers');
    expect(Number(registers.pc)).toBe(Number(frame.instructionPointerReference));
    expect(Number(registers.mbar)).toBe(0xfffff101);
    const memory = await editor.send('readMemory', { memoryReference: '&best', count: 12 });
    expect(Buffer.from(memory.body.data, 'base64').toString('hex')).toBe('000000190000001700000058');

    await editor.setBreakpoints([]);
    for (let count = 0; count < 4; count++) frame = await editor.stopAfter(editor.nextRequest(THREAD));
    expect(frame.line).toBe(lineOf('height = next(height);'));
    expect(await editor.stopAfter(editor.stepInRequest(THREAD))).toMatchObject({ name: 'next' });
    expect(await editor.stopAfter(editor.stepOutRequest(THREAD))).toMatchObject({ name: 'fly' });

    await editor.send('writeMemory', { memoryReference: PITR, data: Buffer.alloc(2).toString('base64') });
    await editor.continueRequest(THREAD);
    await editor.output.next('27 lands after 111 steps');
    frame = await editor.stopAfter(editor.pauseRequest(THREAD));
    expect(await editor.evaluate(frame.id, 'best.start')).toBe('27');

    frame = await editor.stopAfter(editor.send('cdt-gdb-adapter/customReset'));
    expect(frame.name).toBe('main');
    expect(await editor.evaluate(frame.id, 'best.start')).toBe('0');
    await editor.leave();
  });

  test('a session that runs to the end of the firmware ends by itself', async () => {
    const editor = new Editor();
    await editor.launchDemo([]);
    await Promise.all([editor.waitForEvent('terminated'), editor.continueRequest(THREAD)]);
    await editor.output.next('The longest flight starts at 871');
    await editor.leave();
  });
});
