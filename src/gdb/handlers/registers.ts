import { REGISTERS } from '../../debug/index.ts';
import { hexDigits } from '../../hex.ts';
import { FAILED, type Feature, OK } from '../feature.ts';
import type { Session } from '../session.ts';

const BYTES = 4;
const UNAVAILABLE = 'x'.repeat(2 * BYTES);
const CORE_COUNT = REGISTERS.filter(({ group }) => group === 'core').length;

/** A client that has not read target.xml takes whatever follows the core for floating-point registers. */
function countFor(session: Session): number {
  return session.described ? REGISTERS.length : CORE_COUNT;
}

/** The size of a `g` reply, in bytes. */
export function registerBytes(session: Session): number {
  return BYTES * countFor(session);
}

/** The target's registers, laid out as in a `g` reply. */
export function readRegisters(session: Session): Buffer {
  const block = Buffer.allocUnsafe(registerBytes(session));
  for (let at = 0; at < block.length; at += BYTES)
    block.writeUInt32BE(session.target.readRegister(at / BYTES), at);
  return block;
}

export function registersFeature(session: Session): Feature {
  const { target, tracer, execution } = session;

  function read(number: number): string {
    const frame = tracer.selected;
    if (number >= countFor(session)) return UNAVAILABLE;
    if (!frame) return hexDigits(target.readRegister(number), 2 * BYTES);
    const collected = frame.registers?.toString('hex', BYTES * number, BYTES * (number + 1));
    return collected || (REGISTERS[number].name === 'pc' ? hexDigits(frame.pc, 2 * BYTES) : UNAVAILABLE);
  }

  return {
    handlers: {
      g: () => {
        execution.reclaim();
        session.cachedPc.refresh();
        return Array.from({ length: countFor(session) }, (_, number) => read(number)).join('');
      },
      p: (number) => {
        execution.reclaim();
        return number < REGISTERS.length ? read(number) : FAILED;
      },
      G: (block) => {
        if (tracer.selected || block.length < BYTES * CORE_COUNT || block.length % BYTES !== 0) return FAILED;
        execution.reclaim();
        // Only what differs is written, or the stale copy of a register under its other name would undo a change.
        const before = readRegisters(session);
        for (let at = 0; at < Math.min(block.length, before.length); at += BYTES) {
          const value = block.readUInt32BE(at);
          if (value !== before.readUInt32BE(at)) target.writeRegister(at / BYTES, value);
        }
        return OK;
      },
      P: ({ register, value }) => {
        if (tracer.selected || register >= countFor(session) || value.length !== BYTES) return FAILED;
        execution.reclaim();
        target.writeRegister(register, value.readUInt32BE());
        if (REGISTERS[register].name === 'pc' && session.cachedPc.written()) session.server.downloaded = true;
        return OK;
      },
    },
  };
}
