/** The commands that two IDEs send through GDB/MI, in the order that their launch code gives. */
import { describe, expect, test } from 'vitest';
import { launchConfiguration, lineOf, PITR, WORKSPACE } from '../support/launch.ts';
import { Program, startServer } from '../support/server.ts';
import { DEMO_ELF, missing, tool } from '../support/toolchain.ts';
import { Transcript } from '../support/transcript.ts';

class Mi {
  readonly gdb = new Program(tool('gdb'), ['--interpreter=mi2', '-nx', '-q']);
  /** A second reading of the output, since a stop can come before a command's result or after it. */
  private readonly events = new Transcript();
  private token = 0;

  constructor() {
    this.gdb.child.stdout.on('data', (data) => this.events.add(String(data)));
  }

  /** Gives the last command's result. Any that fails throws. */
  async send(...commands: string[]): Promise<string> {
    let result = '';
    for (const command of commands) {
      this.gdb.child.stdin.write(`${++this.token}${command}\n`);
      [, result] = await this.gdb.stdout.next(new RegExp(`^${this.token}\\^(.*)\n`, 'm'));
      if (result.startsWith('error')) throw new Error(`${command}: ${result}`);
    }
    return result;
  }

  async stopAfter(command: string): Promise<string> {
    await this.send(command);
    return (await this.events.next(/^\*stopped.*\n/m))[0];
  }

  async value(expression: string): Promise<string | undefined> {
    return /value="(.*)"/.exec(await this.send(`-data-evaluate-expression ${expression}`))?.[1];
  }
}

describe.skipIf(missing('gdb'))('GDB/MI', () => {
  test("cppdbg's launch, with the committed configuration", async () => {
    const configuration = launchConfiguration('cppdbg');
    const args = [...configuration.debugServerArgs.matchAll(/"([^"]*)"|\S+/g)].map((m) => m[1] ?? m[0]);
    const [host, port] = configuration.miDebuggerServerAddress.split(':');
    // That port may be taken on this machine.
    expect(args.splice(args.indexOf('--port') + 1, 1, '0')).toEqual([port]);
    const server = new Program(configuration.debugServerPath, args);
    const [ready] = await server.stdout.next(new RegExp(`${configuration.serverStarted}\n`));

    const mi = new Mi();
    await mi.send(
      '-gdb-set target-async on',
      '-interpreter-exec console "set pagination off"',
      '-gdb-set auto-solib-add on',
      `-gdb-set solib-search-path ${WORKSPACE}:`,
      '-gdb-set stop-on-solib-events 1',
      `-environment-cd ${JSON.stringify(configuration.cwd)}`,
      `-file-exec-and-symbols ${JSON.stringify(configuration.program)}`,
      '-break-insert main',
    );
    expect(
      await mi.stopAfter(`-target-select remote ${host}:${parseInt(ready.replace(/\D+/, ''))}`),
    ).toContain('func="_start"');
    await mi.send(`-break-insert -f main.c:${lineOf('report(&best);')}`);
    expect(await mi.stopAfter('-exec-continue')).toMatch(/bkptno="1".*func="main"/);
    expect(await mi.send('-thread-info')).toMatch(/threads=\[\{id="1".*state="stopped"/);
    expect(await mi.stopAfter('-exec-continue')).toContain('bkptno="2"');
    expect(await mi.send('-stack-list-variables 1')).toContain('{start = 2, steps = 1, peak = 2}');
    expect(await mi.send('-data-list-register-values x')).not.toMatch(/unavailable|error/);
    expect(mi.gdb.stdout.text.match(/(?<=^@").*(?="$)/gm)?.join('')).toContain('Hailstones on the MC68340');

    await mi.send('-break-delete', `-data-write-memory-bytes ${PITR} 0000`, '-exec-continue');
    expect(await mi.stopAfter('-exec-interrupt')).toContain('signal-name="SIGINT"');
    await mi.send('-interpreter-exec console "kill"', '-gdb-exit');
    expect(await Promise.all([mi.gdb.exited, server.exited])).toEqual([0, 0]);
  });

  test.each([
    ['an empty board', []],
    ['a board that already runs the firmware', [DEMO_ELF]],
  ])("Eclipse's GDB Hardware Debugging, on %s", async (_, images) => {
    const server = await startServer(...images);
    const mi = new Mi();
    const file = JSON.stringify(DEMO_ELF);
    await mi.send(
      '-gdb-version',
      `-environment-cd ${JSON.stringify(WORKSPACE)}`,
      '-gdb-set breakpoint pending on',
      '-enable-pretty-printing',
      '-gdb-set print object on',
      '-gdb-set mi-async on',
      '-gdb-set auto-solib-add on',
      `symbol-file ${file}`,
    );
    await mi.stopAfter(`-target-select remote 127.0.0.1:${server.port}`);
    await mi.send('monitor reset run', 'monitor delay 100', 'monitor halt', `load ${file} `);
    await mi.send('-list-thread-groups', '-data-evaluate-expression "sizeof (void*)"');
    // In the second case GDB sends no pc, since the entry point is the pc that it has had since connecting.
    await mi.send('-break-insert -t -f main');
    expect(await mi.stopAfter('-exec-continue')).toMatch(/breakpoint-hit.*func="main"/);
    expect(await mi.value('records')).toBe('0');

    await mi.send('-break-insert -t -c "flight->start == 27" report');
    expect(await mi.stopAfter('-exec-continue --thread 1')).toContain('func="report"');
    expect(await mi.value('flight->peak')).toBe('9232');
    await mi.send(`-data-write-memory-bytes ${PITR} 0000`, '-exec-continue --thread 1');
    expect(await mi.stopAfter('-exec-interrupt --thread 1')).toContain('signal-name="SIGINT"');
    await mi.send('-gdb-exit');
    expect(await mi.gdb.exited).toBe(0);
  });
});
