/** Clients of the BDM and JTAG ports. */
import { Connection } from './rsp.ts';
import type { Server } from './server.ts';

/** The port that a server started with `--bdm-port 0` or `--jtag-port 0` has picked. */
export async function probePort(server: Server, name: 'BDM' | 'JTAG'): Promise<number> {
  return Number((await server.stderr.next(new RegExp(`${name} is on port (\\d+)\n`)))[1]);
}

export class BdmWire extends Connection {
  async reply(): Promise<string> {
    return (await this.received.next(/(.*)\n/))[1];
  }

  ask(line: string): Promise<string> {
    this.write(`${line}\n`);
    return this.reply();
  }

  /** The 32 bits that a register's read command gives. */
  async read(opcode: string): Promise<number> {
    const [, high, low] = (await this.ask(`${opcode} 0000 0000`)).split(' ');
    return parseInt(high, 16) * 0x10000 + parseInt(low, 16);
  }
}
