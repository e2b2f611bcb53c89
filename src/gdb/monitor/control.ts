/** Reset, run control and time. The other spellings are those of OpenOCD, QEMU, J-Link and the BDM tools. */
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../errors.ts';
import { type MonitorCommand, type MonitorContext, showHalted } from './command.ts';

const MAX_DELAY_MS = 600_000;
/** How many clocks a delay lets pass before the server looks up. */
const DELAY_STRIDE = 250_000;

export function controlCommands(context: MonitorContext): MonitorCommand[] {
  const { target, session, print } = context;
  const { server } = session;
  const { stepIntoInterrupts } = target;
  session.onClose(() => (target.stepIntoInterrupts = stepIntoInterrupts));
  let lastAsked: number | undefined;

  function resume(): void {
    print('Running. GDB is not waiting for it: use "monitor halt" or "continue".');
    if (!target.running) server.resume();
  }

  return [
    {
      names: ['reset', 'bdm-reset', 'system-reset', 'soft-reset-halt'],
      usage: '[halt|init|run]',
      summary: 'Reset the chip, keeping RAM, and halt unless told to run',
      run(words) {
        const mode = words.optional('halt', 'init', 'run');
        // J-Link scripts name a kind of reset by number. This chip has one.
        if (!mode) words.optionalNumber('the kind of reset');
        words.end();
        target.reset();
        if (mode === 'run') resume();
        else showHalted(context);
      },
    },
    {
      names: ['halt', 'stop', 'bdm-stop'],
      summary: 'Halt a target that runs while GDB is at its prompt',
      run(words) {
        words.end();
        target.halt();
        showHalted(context);
      },
    },
    {
      names: ['resume', 'go', 'cont'],
      summary: 'Let the target run while GDB stays at its prompt',
      run(words) {
        words.end();
        resume();
      },
    },
    {
      names: ['delay', 'sleep', 'bdm-sleep'],
      usage: 'MILLISECONDS',
      summary: 'Wait, while the target runs or time passes with its CPU frozen',
      async run(words, signal) {
        const ms = words.number('the delay', MAX_DELAY_MS);
        words.end();
        if (target.running) return sleep(ms, undefined, { signal }).catch(() => print('Interrupted.'));
        const end = target.clock + Math.round((ms * target.hz) / 1000);
        while (target.clock < end && !signal.aborted && !target.running) {
          target.delay(Math.min(end - target.clock, DELAY_STRIDE));
          await breathe();
        }
      },
    },
    {
      names: ['cycles', 'clock'],
      summary: 'Show the clock count, and how far it has moved since last asked',
      run(words) {
        words.end();
        const { clock, seconds, hz } = target;
        print(`${clock} clocks since power-on: ${seconds.toFixed(6)} s, now at ${hz / 1e6} MHz.`);
        if (lastAsked !== undefined) print(`${clock - lastAsked} clocks since last asked.`);
        lastAsked = clock;
      },
    },
    {
      names: ['speed'],
      usage: '[auto|realtime|max]',
      summary: 'Show or set how emulated time relates to real time',
      run(words) {
        const speed = words.atEnd ? target.speed : words.oneOf('auto', 'realtime', 'max');
        words.end();
        target.speed = speed;
        print(`Speed: ${speed}.`);
      },
    },
    {
      names: ['step-interrupts'],
      usage: '[on|off]',
      summary: 'Whether a step may enter an interrupt handler',
      run(words) {
        const on = words.atEnd ? target.stepIntoInterrupts : words.onOrOff();
        words.end();
        target.stepIntoInterrupts = on;
        print(on ? 'Steps enter interrupt handlers.' : 'Steps stay out of interrupt handlers.');
      },
    },
    {
      names: ['exit', 'shutdown'],
      summary: 'End the server when this client leaves',
      run(words) {
        words.end();
        const { onExit } = server.options;
        if (!onExit) throw new UserError('The program that started this server decides when it ends.');
        session.onClose(onExit);
        print('The server will exit when GDB disconnects.');
      },
    },
  ];
}
