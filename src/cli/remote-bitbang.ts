/** OpenOCD's remote_bitbang protocol, in which each character sets pins of the test access port or reads TDO. */
import type { Debugger } from '../debug/index.ts';

/** Five clocks with TMS high reach Test-Logic-Reset from any state. */
const RESET_CLOCKS = 5;

export class RemoteBitbang {
  /** The client has said goodbye. */
  done = false;
  private resetAsserted = false;

  constructor(private readonly target: Debugger) {}

  /** Gives what goes back. Characters for the LED, for sleeping and for SWD do nothing here. */
  receive(commands: string): string {
    let reply = '';
    for (const command of commands) {
      if (command >= '0' && command <= '7') this.write(Number(command));
      // A TDO that floats reads as if pulled up.
      else if (command === 'R') reply += this.target.chip.tdo ?? 1;
      // These four give TRST, which the chip lacks, and SRST.
      else if ('rstu'.includes(command)) this.assertReset(command === 's' || command === 'u');
      else if (command === 'Q') this.done = true;
      if (this.done) break;
    }
    return reply;
  }

  /** A client that vanishes must not leave the chip under EXTEST. One that says goodbye may mean to. */
  close(): void {
    this.assertReset(false);
    if (!this.done) this.receive(`${'26'.repeat(RESET_CLOCKS)}2`);
  }

  private write(bits: number): void {
    this.target.wires.driveTap({ tck: bits & 4 ? 1 : 0, tms: bits & 2 ? 1 : 0, tdi: bits & 1 ? 1 : 0 });
  }

  private assertReset(asserted: boolean): void {
    if (asserted === this.resetAsserted) return;
    this.resetAsserted = asserted;
    this.target.wires.drivePin('RESET', asserted ? false : null);
  }
}
