import { REGISTERS } from '../../debug/index.ts';
import { hexDigits } from '../../hex.ts';
import { FAILED, type Feature, OK } from '../feature.ts';
import { readRegisters, REGISTER_BYTES, registerCount } from '../register-block.ts';
import type { Session } from '../session.ts';
import { CORE_COUNT } from '../target-xml.ts';

const UNAVAILABLE = 'x'.repeat(2 * REGISTER_BYTES);

export function registersFeature(session: Session): Feature {
  const { target, tracer, execution } = session;

  function read(number: number): string {
    const frame = tracer.selected;
    if (number >= registerCount(session)) return UNAVAILABLE;
    if (!frame) return hexDigits(target.readRegister(number), 2 * REGISTER_BYTES);
    const collected = frame.registers?.toString(
      'hex',
      REGISTER_BYTES * number,
      REGISTER_BYTES * (number + 1),
    );
    return (
      collected || (REGISTERS[number].name === 'pc' ? hexDigits(frame.pc, 2 * REGISTER_BYTES) : UNAVAILABLE)
    );
  }

  return {
    handlers: {
      g: () => {
        execution.reclaim();
        session.cachedPc.refresh();
        return Array.from({ length: registerCount(session) }, (_, number) => read(number)).join('');
      },
      p: (number) => {
        execution.reclaim();
        return number < REGISTERS.length ? read(number) : FAILED;
      },
      G: (block) => {
        if (
          tracer.selected ||
          block.length < REGISTER_BYTES * CORE_COUNT ||
          block.length % REGISTER_BYTES !== 0
        )
          return FAILED;
        execution.reclaim();
        // Only what differs is written, or the stale copy of a register under its other name would undo a change.
        const before = readRegisters(session);
        for (let at = 0; at < Math.min(block.length, before.length); at += REGISTER_BYTES) {
          const value = block.readUInt32BE(at);
          if (value !== before.readUInt32BE(at)) target.writeRegister(at / REGISTER_BYTES, value);
        }
        return OK;
      },
      P: ({ register, value }) => {
        if (tracer.selected || register >= registerCount(session) || value.length !== REGISTER_BYTES)
          return FAILED;
        execution.reclaim();
        target.writeRegister(register, value.readUInt32BE());
        if (REGISTERS[register].name === 'pc' && session.cachedPc.written()) session.server.downloaded = true;
        return OK;
      },
    },
  };
}
